package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Gets the drafts at both names of a rename ready for it. A file that the origin has not seen is moved here and now. */
public final class RenamePreparation {
    /**
     * What the origin has to do for the rename of a file.
     *
     * @param from where the file is at the origin, which is a conflict name if its upload has just met another writer
     * @param target what we knew the new name to hold there
     */
    record FileMove(
            ObjectPath from, Attributes source, @Nullable Attributes target) {}

    private final DraftIndex drafts;
    private final DraftOpener opener;
    private final InodeCache inodes;
    private final NewNames names;
    private final Removal removal;
    private final DraftQuiescer quiescer;
    private final CommitPolicy policy;
    private final NameBookkeeping bookkeeping;

    public RenamePreparation(
            DraftIndex drafts,
            DraftOpener opener,
            InodeCache inodes,
            NewNames names,
            Removal removal,
            DraftQuiescer quiescer,
            CommitPolicy policy,
            NameBookkeeping bookkeeping) {
        this.drafts = drafts;
        this.opener = opener;
        this.inodes = inodes;
        this.names = names;
        this.removal = removal;
        this.quiescer = quiescer;
        this.policy = policy;
        this.bookkeeping = bookkeeping;
    }

    void forDirectory(ObjectPath from, ObjectPath to, boolean replacing) throws IOException {
        if (replacing) {
            removal.requireNoLocalEntries(to);
        }
        removal.finishDeletionsWithin(to);
        removal.finishDeletionsWithin(from);
        for (Draft draft : drafts.within(from)) {
            names.requireStorable(draft.path().moved(from, to));
        }
        for (Draft draft : drafts.within(from)) {
            quiescer.settleUpload(draft);
            if (quiescer.hasPartsTiedToName(draft) || quiescer.needsItsVersion(draft)) {
                quiescer.send(draft);
            }
        }
    }

    /** Null if the rename is done, because the origin has nothing to do for it. */
    @Nullable
    FileMove forFile(ObjectPath from, ObjectPath to, boolean replacing) throws IOException {
        // This comes before any request: one that ends an outage could show a version that no program has seen.
        Draft replaced = opener.currentAt(to);
        Attributes target = replaced == null && replacing ? inodes.stat(to) : null;
        Draft moved = opener.currentAt(from);
        if (moved != null) {
            quiescer.settleUpload(moved);
        }
        if (replaced != null) {
            target = replaced.originVersion();
            quiescer.prepareToReplace(replaced);
            // If its last upload has met another writer, the name is theirs. The target stays what we knew, so that
            // the renamed file yields too.
            replaced = replaced.path().equals(to) ? replaced : null;
            target = replaced == null ? target : replaced.originVersion();
        }
        if (moved == null) {
            return new FileMove(from, inodes.stat(from), target);
        }
        boolean partsCanFollow = moved.uploads().parts() == null
                || (!quiescer.hasPartsTiedToName(moved) && from.parent().equals(to.parent()));
        if (moved.originVersion() == null && partsCanFollow) {
            moveUnsent(moved, to, replaced, target);
            return null;
        }
        // The origin moves what it has, so it must have what is committed first.
        quiescer.send(moved);
        return new FileMove(moved.path(), Objects.requireNonNull(moved.originVersion()), target);
    }

    /** One transaction gives the file its name and takes it from the old one, so a crash leaves one of the two. */
    private void moveUnsent(Draft moved, ObjectPath to, @Nullable Draft replaced, @Nullable Attributes target)
            throws IOException {
        bookkeeping.movedLocally(moved.path(), to);
        moved.moveOver(to, target, replaced);
        if (replaced != null) {
            policy.unlinked(replaced);
        }
        policy.renamed(moved);
    }
}
