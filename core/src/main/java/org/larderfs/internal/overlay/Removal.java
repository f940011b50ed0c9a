package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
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

    public Removal(
            OverlayTree tree,
            DraftIndex drafts,
            DraftOpener opener,
            BackgroundWriter writer,
            CommitPolicy policy,
            UnlinkedFileRetention retention,
            OriginProbe origin,
            OriginChangeExecutor requests,
            NameBookkeeping bookkeeping) {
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
        // An upload that ends at this moment releases the draft. The file is then the origin's like any other.
        boolean putOff = draft != null && hasToWait(draft) && draft.unlink(true);
        if (!putOff) {
            Attributes known = draft == null ? shown : draft.originVersion();
            if (known != null) {
                deleteAtOrigin(path, known);
            }
            if (draft != null) {
                draft.unlink(false);
            }
        }
        bookkeeping.unlinked(path, shown);
        if (draft != null) {
            policy.unlinked(draft);
        }
    }

    /**
     * The origin follows later if a descriptor still reads from it, or if an upload's outcome is open. It also does for
     * a file with unsent changes, which a crash between the two steps would otherwise bring back as a conflict.
     */
    private boolean hasToWait(Draft draft) throws IOException {
        return writer.cancel(draft)
                || draft.uploads().unconfirmed() != null
                || (draft.state() == DraftState.UNSENT && draft.originVersion() != null)
                || retention.needsOrigin(draft);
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
