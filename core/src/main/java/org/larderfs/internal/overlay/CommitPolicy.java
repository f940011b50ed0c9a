package org.larderfs.internal.overlay;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.WriteMode;

/** What closing, syncing and deleting a file mean for its upload, in each {@link WriteMode}. */
public final class CommitPolicy {
    private final WriteMode mode;
    private final BackgroundWriter writer;
    private final RenameIntents renames;
    private final Clock clock;

    public CommitPolicy(WriteMode mode, BackgroundWriter writer, RenameIntents renames, Clock clock) {
        this.mode = mode;
        this.writer = writer;
        this.renames = renames;
        this.clock = clock;
    }

    boolean isReadOnly() {
        return mode == WriteMode.READ_ONLY;
    }

    /** Gets a path ready to be opened. {@code known} is the draft that is there, if any. */
    void prepareOpen(ObjectPath path, @Nullable Draft known, boolean forWriting) throws IOException {
        if (forWriting) {
            renames.settleRenameOf(path);
        }
        if (known != null
                && known.state() == DraftState.UNSENT
                && known.uploads().parts() != null
                && !known.hasWriters()
                && !isReadOnly()) {
            // Its start is in parts at the origin, and can be read only once they have been joined.
            writer.flush(known);
        }
    }

    /** Makes a file's changes durable and, in write-through mode, sends them. Returns the nanoseconds that this took. */
    long commit(Draft draft) throws IOException {
        long startNanos = clock.nanos();
        if (draft.state().hasChanges()) {
            // Nothing may be acknowledged for a file that a rename of unknown outcome is going to replace.
            renames.settleReplacementOf(draft.path());
        }
        draft.commit();
        if (mode == WriteMode.THROUGH && draft.state() == DraftState.UNSENT) {
            ObjectPath path = draft.path();
            int conflicts = draft.conflicts();
            writer.flush(draft);
            if (draft.conflicts() != conflicts) {
                throw new LarderException(
                        Reason.STALE,
                        path + " was changed at the origin by someone else; ours is stored as " + draft.path());
            }
        }
        return clock.nanos() - startNanos;
    }

    /** Starts the write delay. It runs from the program's call, so the time that the commit took counts. */
    void synced(Draft draft, long commitNanos) {
        if (draft.state() == DraftState.UNSENT) {
            writer.schedule(draft, commitNanos);
        }
    }

    void closed(Draft draft, boolean wasWriter, long commitNanos) throws IOException {
        draft.detach(wasWriter);
        boolean lastWriter = wasWriter && !draft.hasWriters();
        if (draft.state() == DraftState.DELETING
                ? !draft.isOpen()
                : lastWriter && draft.uploads().parts() != null) {
            writer.scheduleNow(draft);
        } else if (lastWriter) {
            synced(draft, commitNanos);
        }
        draft.releaseIfIdle();
    }

    /** For a draft that has been renamed without the origin. The caller holds its path. */
    void renamed(Draft draft) throws IOException {
        if (draft.state() == DraftState.UNSENT && !draft.hasWriters()) {
            if (mode == WriteMode.THROUGH) {
                writer.flushLocked(draft);
            } else {
                writer.schedule(draft, 0);
            }
        }
    }

    /** For a draft that has lost its name. The caller holds its path. */
    void unlinked(Draft draft) throws IOException {
        writer.scheduleNow(draft);
        draft.releaseIfIdle();
        if (mode == WriteMode.THROUGH && draft.state() == DraftState.DELETING && !draft.isOpen()) {
            writer.flushLocked(draft);
        }
    }
}
