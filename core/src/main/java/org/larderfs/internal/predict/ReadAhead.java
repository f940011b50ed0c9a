package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.task.Clock;

/**
 * Chooses the blocks to fetch ahead of a stream, and does no I/O. A window opens at the stream's first miss, grows
 * whenever the reader has to wait, and halves when what it fetched was evicted unread. All streams share one budget.
 */
public final class ReadAhead {
    private static final int WINDOW_BLOCKS_MAX = 192;
    private static final int REQUEST_BLOCKS_MAX = 8;
    private static final int GROWTH = 4;

    /** A window is cut into about this many parallel requests. */
    private static final int REQUESTS_PER_WINDOW = 24;

    /** The window stays below this multiple of what the stream has read, which bounds the waste if it stops. */
    private static final int AHEAD_PER_READ = 8;

    private static final long LONG_STREAM_BYTES = 8 << 20;
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(5);
    private static final int STREAMS_MAX = 1024;

    /** How a read went. */
    public enum Event {
        /** The bytes were there. */
        FLOWING,
        /** The reader has caught up with a block that is still filling. */
        WAITING,
        /** Nobody has claimed the block. */
        MISSING
    }

    /** Blocks {@code [from, to)}, to be fetched in requests of {@code requestBlocks}. */
    public record Plan(int from, int to, int requestBlocks) {}

    /** The streams that have a window, and when each last asked. */
    @GuardedBy("this")
    private final LinkedHashMap<Run, Long> streams = new LinkedHashMap<>(16, 0.75f, true);

    private final Clock clock;

    public ReadAhead(Clock clock) {
        this.clock = clock;
    }

    /**
     * Called under the lock of the run's access pattern.
     *
     * @param budgetBlocks how many blocks all streams together may have ahead
     */
    @Nullable
    Plan next(Run run, int index, int blockCount, Event event, IntSupplier budgetBlocks) {
        boolean resize = event != Event.FLOWING && run.mayResizeAt(index);
        boolean due = run.hasWindow()
                && run.aheadIndex() < blockCount
                && run.aheadIndex() + requestBlocks(run) <= index + 1 + run.windowBlocks();
        if (!resize && !due) {
            return null;
        }
        boolean evictedUnread = resize && event == Event.MISSING && index < run.aheadIndex();
        int window = run.windowBlocks();
        if (resize) {
            window = evictedUnread ? Math.max(1, window / 2) : Math.max(2, window * GROWTH);
        }
        long earned = Math.min(run.allowedBlocks(), AHEAD_PER_READ * run.readBytes() / Block.BYTES);
        window = (int)
                Math.min(Math.min(window, earned), Math.min(WINDOW_BLOCKS_MAX, budgetBlocks.getAsInt() / join(run)));
        int from = evictedUnread ? index + 1 : Math.max(run.aheadIndex(), index + 1);
        int to = (int) Math.min(blockCount, (long) index + 1 + window);
        run.openWindowAt(Math.max(from, to), window);
        return from < to ? new Plan(from, to, requestBlocks(run)) : null;
    }

    /** A long stream takes larger requests even in a narrow window, because each request costs CPU. */
    private static int requestBlocks(Run run) {
        long forLength =
                Math.min(Math.min(run.windowBlocks() / 4, REQUEST_BLOCKS_MAX / 2), run.readBytes() / LONG_STREAM_BYTES);
        return (int) Math.max(
                Math.max(1, forLength), Math.min(REQUEST_BLOCKS_MAX, run.windowBlocks() / REQUESTS_PER_WINDOW));
    }

    /** Returns how many streams are active, this one included. */
    private synchronized int join(Run run) {
        long now = clock.nanos();
        streams.put(run, now);
        Iterator<Long> oldest = streams.values().iterator();
        while (now - oldest.next() > IDLE_NANOS || streams.size() > STREAMS_MAX) {
            oldest.remove();
        }
        return streams.size();
    }

    synchronized void leave(Run run) {
        streams.remove(run);
    }
}
