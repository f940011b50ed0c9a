package org.larderfs.internal.writeback;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Watcher;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a file readable for its descriptors after the origin's copy has been deleted or replaced. */
public final class UnlinkedFileRetention {
    private static final Logger log = LoggerFactory.getLogger(UnlinkedFileRetention.class);
    private static final int READ_BYTES = 256 << 10;

    /** The kernel tells of a last close only after the program has gone on, perhaps to delete the file. */
    private static final Duration LAST_CLOSE_WAIT = Duration.ofMillis(50);

    private final BaseFiles bases;
    private final DirtyBlocks dirty;
    private final Clock clock;

    public UnlinkedFileRetention(BaseFiles bases, DirtyBlocks dirty, Clock clock) {
        this.bases = bases;
        this.dirty = dirty;
        this.clock = clock;
    }

    /** Whether a descriptor may still ask for bytes that only the origin has. If not, the cache keeps what it has. */
    public boolean needsOrigin(Draft draft) throws IOException {
        if (!draft.isOpen()) {
            return false;
        }
        if (!draft.dependsOnOrigin(bases)) {
            draft.keepBase();
            return false;
        }
        return !Waits.until(clock, LAST_CLOSE_WAIT, () -> !draft.isOpen());
    }

    /** Fetches what the descriptors may still ask for, if it fits in half of the largest volume. */
    public void fetchForDescriptors(Draft draft, Watcher<Integer> bytesRead) throws IOException {
        CachedVersion base = draft.base();
        if (base == null || !needsOrigin(draft)) {
            return;
        }
        if (base.sizeBytes() > dirty.largestRoomBytes() / 2) {
            log.warn(
                    "{} is open and too large to keep once it is gone from the origin; reads of it may fail",
                    draft.path());
            return;
        }
        draft.keepBase();
        try (Descriptor file = draft.openBase(bases::open)) {
            ByteBuffer buffer = ByteBuffer.allocate(READ_BYTES);
            for (long offset = 0; file != null && offset < base.sizeBytes() && draft.isOpen(); offset += READ_BYTES) {
                bytesRead.report(file.read(buffer.clear(), offset));
            }
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
        }
    }
}
