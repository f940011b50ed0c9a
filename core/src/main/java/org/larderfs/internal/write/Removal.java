package org.larderfs.internal.write;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Deletes files and directories, under their path's lock. */
final class Removal {
    /** The kernel tells of a last close only after the program has gone on, perhaps to delete the file. */
    private static final int CLOSE_WAIT_MILLIS = 50;

    private final Workspace workspace;
    private final Context context;
    private final Remnants remnants;
    private final Requests requests;

    Removal(Workspace workspace, Remnants remnants, Requests requests) {
        this.workspace = workspace;
        this.context = workspace.context;
        this.remnants = remnants;
        this.requests = requests;
    }

    /**
     * The origin follows later if a descriptor still reads from it, or if an upload's outcome is open. It also does for
     * a file with unsent changes, which a crash between the two steps would otherwise bring back as a conflict.
     */
    void deleteFile(ObjectPath path) throws IOException {
        if (workspace.stat(path).kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory");
        }
        Draft draft = named(path);
        boolean later = draft != null
                && (workspace.writer.cancel(draft) != null
                        || draft.attempt != null
                        || draft.spill != null
                        || (draft.isUnsent() && draft.expected != null)
                        || isStillRead(draft));
        if (!later && (draft == null || draft.expected != null)) {
            requests.change(null, () -> context.origin().delete(path));
            context.inodes().changed(path, null);
        }
        if (draft != null) {
            unlink(draft, later ? Draft.Link.DELETING : Draft.Link.UNLINKED);
        }
        context.localAttributes().remove(path);
        context.localAttributes().touchDirectory(path.parent());
        if (draft != null && later && !context.drafts().isOpen(draft)) {
            workspace.sendSoon(draft);
        }
    }

    /** The draft of the file that is at a path, if it has one. One of an older version is left to its descriptors. */
    @Nullable
    Draft named(ObjectPath path) {
        Drafts drafts = context.drafts();
        synchronized (drafts) {
            Draft draft = drafts.at(path);
            if (draft != null && draft.link == Draft.Link.NAMED && !workspace.isCurrent(draft)) {
                draft.link = Draft.Link.SUPERSEDED;
                drafts.unname(draft);
            }
            return draft != null && draft.link == Draft.Link.NAMED ? draft : null;
        }
    }

    private boolean isStillRead(Draft draft) throws IOException {
        if (!remnants.needsOrigin(draft)) {
            return false;
        }
        for (int waited = 0; waited < CLOSE_WAIT_MILLIS && context.drafts().isOpen(draft); waited++) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(1));
        }
        return context.drafts().isOpen(draft);
    }

    /** Gets a file ready to be replaced: no upload runs, and its descriptors no longer need the origin's copy. */
    void prepareToReplace(Draft draft) throws IOException {
        workspace.writer.quiesce(draft);
        if (isStillRead(draft)) {
            remnants.rescue(draft, new Transfer(() -> {}));
        }
    }

    void unlink(Draft draft, Draft.Link link) throws IOException {
        draft.edit(() -> context.ledger().save(draft, stageUnlink(draft, link, new Batch())));
        unlinked(draft);
    }

    /** Under the draft's write lock. */
    Batch stageUnlink(Draft draft, Draft.Link link, Batch batch) {
        draft.link = link;
        context.ledger().dropCommitted(draft, batch);
        if (link == Draft.Link.UNLINKED) {
            context.drafts().unname(draft);
        } else {
            // An upload that ended a moment ago may have let the draft go.
            context.drafts().add(draft);
        }
        return batch;
    }

    void unlinked(Draft draft) throws IOException {
        if (draft.link == Draft.Link.DELETING && !context.drafts().isOpen(draft)) {
            draft.edit(() -> context.drafts().freeData(draft));
            workspace.writer.schedule(draft, 0);
        }
        context.drafts().releaseIfIdle(draft);
    }

    /** Has the origin catch up with deletions that were put off. */
    void settle(Collection<Draft> drafts) throws IOException {
        for (Draft draft : drafts) {
            if (draft.link == Draft.Link.DELETING) {
                workspace.writer.flush(draft, true);
            }
        }
    }

    void removeDirectory(ObjectPath path) throws IOException {
        requireNoLocalEntries(path);
        requests.change(Reason.NOT_FOUND, () -> context.origin().removeDirectory(path));
        context.inodes().changed(path, null);
        context.localAttributes().remove(path);
        context.localAttributes().touchDirectory(path.parent());
    }

    /** The origin knows whether the directory holds anything else. */
    void requireNoLocalEntries(ObjectPath directory) throws IOException {
        if (workspace.stat(directory).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, directory + " is not a directory");
        }
        if (directory.isRoot()) {
            throw new LarderException(Reason.INVALID, "the root cannot be removed");
        }
        List<Draft> inside = List.copyOf(context.drafts().in(directory));
        if (inside.stream().anyMatch(draft -> draft.link == Draft.Link.NAMED && draft.local != null)) {
            throw new LarderException(Reason.NOT_EMPTY, directory + " is not empty");
        }
        settle(inside);
    }
}
