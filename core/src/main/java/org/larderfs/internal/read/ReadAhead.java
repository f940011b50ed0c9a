package org.larderfs.internal.read;

import java.util.Collection;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;

/**
 * Chooses the blocks to fetch ahead of a stream, and does no I/O. A window opens at the stream's first miss, doubles
 * whenever the reader has to wait, and halves when what it fetched was evicted unread. All streams share one budget.
 */
final class ReadAhead {
    private static final int WINDOW_BLOCKS_MAX = 192;
    private static final int REQUEST_BLOCKS_MAX = 8;

    /** A window is cut into about this many parallel requests. */
    private static final int REQUESTS_PER_WINDOW = 24;

    /** The window stays below this multiple of what the stream has read, which bounds the waste if it stops. */
    private static final int AHEAD_PER_READ = 8;

    private static final long LONG_STREAM_BYTES = 8 << 20;
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final int STREAMS_MAX = 1024;

    /** How a read went. */
    enum Event {
        /** The bytes were there. */
        FLOWING,
        /** The reader has caught up with a block that is still filling. */
        WAITING,
        /** Nobody has claimed the block. */
        MISSING
    }

    /** Blocks {@code [from, to)}, to be fetched in requests of {@code requestBlocks}. */
    record Plan(int from, int to, int requestBlocks) {}

    /** The streams that have a window, and when each last asked. */
    private final LinkedHashMap<Run, Long> streams = new LinkedHashMap<>(16, 0.75f, true);

    /**
     * Called under the lock of the run's access pattern.
     *
     * @param budgetBlocks how many blocks all streams together may have ahead
     */
    @Nullable
    Plan next(Run run, int index, int blockCount, Event event, IntSupplier budgetBlocks) {
        int requestBlocks = requestBlocks(run);
        boolean resize = event != Event.FLOWING && run.resizedAtIndex != index;
        boolean due = run.windowBlocks > 0
                && run.aheadIndex < blockCount
                && run.aheadIndex + requestBlocks <= index + 1 + run.windowBlocks;
        if (!resize && !due) {
            return null;
        }
        int window = run.windowBlocks;
        if (resize) {
            run.resizedAtIndex = index;
            boolean evictedUnread = event == Event.MISSING && index < run.aheadIndex;
            window = evictedUnread ? Math.max(1, window / 2) : Math.max(2, window * 2);
            run.aheadIndex = evictedUnread ? index + 1 : run.aheadIndex;
        }
        // A stream from the start of a file is likely to go on; one in the middle has to earn its window.
        long earned = AHEAD_PER_READ * run.readBytes / Block.BYTES / (run.start == 0 ? 1 : 4);
        window = (int)
                Math.min(Math.min(window, earned), Math.min(WINDOW_BLOCKS_MAX, budgetBlocks.getAsInt() / join(run)));
        run.windowBlocks = Math.max(1, window);
        int from = Math.max(run.aheadIndex, index + 1);
        int to = (int) Math.min(blockCount, (long) index + 1 + window);
        if (from >= to) {
            return null;
        }
        run.aheadIndex = to;
        return new Plan(from, to, requestBlocks(run));
    }

    /** A long stream takes larger requests even in a narrow window, because each request costs CPU. */
    private static int requestBlocks(Run run) {
        long forLength =
                Math.min(Math.min(run.windowBlocks / 4, REQUEST_BLOCKS_MAX / 2), run.readBytes / LONG_STREAM_BYTES);
        return (int)
                Math.max(Math.max(1, forLength), Math.min(REQUEST_BLOCKS_MAX, run.windowBlocks / REQUESTS_PER_WINDOW));
    }

    /** Returns how many streams are active, this one included. */
    private synchronized int join(Run run) {
        long now = System.nanoTime();
        streams.put(run, now);
        Iterator<Long> oldest = streams.values().iterator();
        while (now - oldest.next() > IDLE_NANOS || streams.size() > STREAMS_MAX) {
            oldest.remove();
        }
        return streams.size();
    }

    synchronized void leave(Collection<Run> runs) {
        runs.forEach(streams::remove);
    }
}
