package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.LateDeletion;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.UnlinkedFileRetention;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Deletes files and directories, under their path's lock. */
public final class Removal {
    private final OverlayTree tree;
    private final DraftIndex drafts;
    private final DraftOpener opener;
    private final BackgroundWriter writer;
    private final CommitPolicy policy;
    private final UnlinkedFileRetention retention;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;
    private final NameBookkeeping bookkeeping;
    private final LateDeletion deletion;

    public Removal(
            OverlayTree tree,
            DraftIndex drafts,
            DraftOpener opener,
            BackgroundWriter writer,
            CommitPolicy policy,
            UnlinkedFileRetention retention,
            OriginProbe origin,
            OriginChangeExecutor requests,
            NameBookkeeping bookkeeping,
            LateDeletion deletion) {
        this.deletion = deletion;
        this.tree = tree;
        this.drafts = drafts;
        this.opener = opener;
        this.writer = writer;
        this.policy = policy;
        this.retention = retention;
        this.origin = origin;
        this.requests = requests;
        this.bookkeeping = bookkeeping;
    }

    void deleteFile(ObjectPath path) throws IOException {
        Attributes shown = tree.stat(path);
        if (shown.kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory");
        }
        Draft draft = opener.currentAt(path);
        if (draft == null) {
            deleteAtOrigin(path, shown);
        } else {
            delete(draft);
        }
        bookkeeping.unlinked(path, shown);
        if (draft != null) {
            policy.unlinked(draft);
        }
    }

    private void delete(Draft draft) throws IOException {
        boolean stillRead = retention.needsOrigin(draft);
        if (!stillRead
                && draft.state() == DraftState.UNSENT
                && draft.originVersion() != null
                && requests.isOriginReachable()) {
            deleteChangedFile(draft);
            return;
        }
        // The origin follows later if a descriptor still reads from it, if it is unreachable, or if an upload's outcome
        // is open. An upload that ends at this moment releases the draft, and the file is then the origin's like any
        // other.
        boolean later = writer.cancel(draft)
                || stillRead
                || draft.uploads().unconfirmed() != null
                || (draft.state() == DraftState.UNSENT && draft.originVersion() != null);
        if (!later || !draft.unlink(true)) {
            Attributes known = draft.originVersion();
            if (known != null && draft.state().hasChanges()) {
                // Programs see our changes under this name, so they cannot mean a version that has come since.
                requests.call(progress -> deletion.deleteOurVersion(draft, progress));
            } else if (known != null) {
                deleteAtOrigin(draft.path(), known);
            }
            draft.unlink(false);
        }
    }

    /** If the origin refuses, the call fails and the changes stay. If it does not answer, it follows later. */
    private void deleteChangedFile(Draft draft) throws IOException {
        boolean later = false;
        draft.intendDeletion(true);
        try {
            writer.quiesce(draft);
            requests.call(progress -> deletion.deleteOurVersion(draft, progress));
        } catch (IOException e) {
            later = LarderException.is(e, Reason.UNREACHABLE);
            if (!later) {
                draft.intendDeletion(false);
                throw e;
            }
        }
        if (!draft.unlink(later) && later) {
            deleteAtOrigin(draft.path(), Objects.requireNonNull(draft.originVersion()));
        }
    }

    /** If the first attempt worked and lost its answer, what has the name by now is another writer's. */
    private void deleteAtOrigin(ObjectPath path, Attributes known) throws IOException {
        requests.change(path, again -> {
            if (!again || origin.isSameFile(known, origin.stat(path))) {
                origin.writable().delete(path);
            }
        });
        bookkeeping.removedAtOrigin(path);
    }

    void removeDirectory(ObjectPath path) throws IOException {
        requireNoLocalEntries(path);
        requests.change(path, Reason.NOT_FOUND, () -> origin.writable().removeDirectory(path));
        bookkeeping.removedAtOrigin(path);
        bookkeeping.disappeared(path);
    }

    /** The origin knows whether the directory holds anything else. */
    void requireNoLocalEntries(ObjectPath directory) throws IOException {
        if (tree.stat(directory).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, directory + " is not a directory");
        }
        if (directory.isRoot()) {
            throw new LarderException(Reason.INVALID, "the root cannot be removed");
        }
        if (drafts.hasChangesBelow(directory)) {
            throw new LarderException(Reason.NOT_EMPTY, directory + " is not empty");
        }
        finishDeletionsWithin(directory);
    }

    /** Has the origin catch up with the deletions in a tree that were put off. */
    void finishDeletionsWithin(ObjectPath directory) throws IOException {
        for (Draft draft : drafts.within(directory)) {
            if (!draft.state().isNamed()) {
                writer.flushLocked(draft);
            }
        }
    }
}
