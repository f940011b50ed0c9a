package org.larderfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends entries behind the reads. The queue holds no data: an entry is read back from the volumes when its turn comes,
 * and is dropped if it has been evicted by then. While the store refuses, the queue waits.
 */
final class SharedUploader implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(SharedUploader.class);
    private static final int THREADS = 4;
    private static final int QUEUED_RANGES_MAX = 1 << 17;
    private static final long IDLE_MILLIS = 60_000;
    private static final Backoff PAUSES = new Backoff(Duration.ofMillis(50), Duration.ofSeconds(30));

    /** How long a wait for the queue bears with a store that refuses. */
    private static final long REFUSAL_NANOS = TimeUnit.SECONDS.toNanos(2);

    /** {@code replace}: what the store has under this name is not to be trusted. */
    record QueuedEntry(
            String url, Attributes version, List<Range> ranges, SharedTier.LocalData source, boolean replace) {}

    private final LongAdder sent = new LongAdder();
    private final LongAdder sentBytes = new LongAdder();
    private final LongAdder dropped = new LongAdder();

    private final SharedStore store;
    private final Clock clock;
    private final long timeoutNanos;

    @GuardedBy("this")
    private final Deque<QueuedEntry> queue = new ArrayDeque<>();

    private final List<Loop> loops = new ArrayList<>();
    private final Object sourceLock = new Object();

    @GuardedBy("sourceLock")
    private boolean closed;

    @GuardedBy("this")
    private int queuedRanges;

    @GuardedBy("this")
    private int sending;

    @GuardedBy("this")
    private String problem = "";

    @GuardedBy("this")
    private int pausesInARow;

    @GuardedBy("this")
    private long resumeNanos;

    @GuardedBy("this")
    private long sentNanos;

    @GuardedBy("this")
    private long refusedNanos;

    SharedUploader(SharedStore store, Duration timeout, Clock clock) {
        this.clock = clock;
        this.resumeNanos = clock.nanos();
        this.sentNanos = resumeNanos;
        this.refusedNanos = resumeNanos;
        this.store = store;
        this.timeoutNanos = timeout.toNanos();
        for (int i = 0; i < THREADS; i++) {
            loops.add(new Loop("shared-upload", this::step));
        }
        loops.forEach(Loop::start);
    }

    synchronized void add(QueuedEntry upload) {
        if (queuedRanges + upload.ranges().size() > QUEUED_RANGES_MAX) {
            dropped.increment();
            return;
        }
        queue.addLast(upload);
        queuedRanges += upload.ranges().size();
        loops.forEach(Loop::wake);
    }

    synchronized int backlog() {
        return queue.size() + sending;
    }

    long sent() {
        return sent.sum();
    }

    long sentBytes() {
        return sentBytes.sum();
    }

    long dropped() {
        return dropped.sum();
    }

    /** Why the last upload failed; empty if it did not. */
    synchronized String problem() {
        return problem;
    }

    /** Ends any pause, and returns a test for whether the queue is empty or there is no point in waiting for it. */
    synchronized BooleanSupplier flush() {
        long startNanos = clock.nanos();
        pausesInARow = 0;
        resumeNanos = startNanos;
        loops.forEach(Loop::wake);
        return () -> isSettled(startNanos);
    }

    private synchronized boolean isSettled(long startNanos) {
        long movedNanos = sentNanos - startNanos > 0 ? sentNanos : startNanos;
        long patienceNanos = refusedNanos - movedNanos > 0 ? REFUSAL_NANOS : timeoutNanos;
        return backlog() == 0 || clock.nanos() - movedNanos > patienceNanos;
    }

    private long step() {
        QueuedEntry upload;
        synchronized (this) {
            long waitMillis = TimeUnit.NANOSECONDS.toMillis(resumeNanos - clock.nanos());
            if (queue.isEmpty() || waitMillis > 0) {
                return queue.isEmpty() ? IDLE_MILLIS : waitMillis;
            }
            upload = queue.removeFirst();
            sending++;
        }
        IOException failure = null;
        try {
            send(upload);
        } catch (IOException e) {
            failure = e;
        } finally {
            ended(upload, failure);
        }
        return 0;
    }

    private void send(QueuedEntry upload) throws IOException {
        SharedEntry entry = new SharedEntry(upload.url(), upload.version(), upload.ranges());
        // Another machine may have sent it since it was missed.
        if (!upload.replace() && store.get(entry.name, 0, 1) != null) {
            return;
        }
        ByteBuffer data = ByteBuffer.allocate(entry.dataBytes);
        synchronized (sourceLock) {
            if (closed || !upload.source().readBack(data)) {
                dropped.increment();
                return;
            }
        }
        store.put(entry.name, entry.encode(data));
        sent.increment();
        sentBytes.add(entry.dataBytes);
    }

    private synchronized void ended(QueuedEntry upload, @Nullable IOException failure) {
        sending--;
        if (failure == null) {
            queuedRanges -= upload.ranges().size();
            problem = "";
            pausesInARow = 0;
            sentNanos = clock.nanos();
            return;
        }
        if (problem.isEmpty()) {
            log.warn("Uploads to the shared tier {} have to wait: {}", store.url(), Failures.describe(failure));
        }
        problem = Failures.describe(failure);
        queue.addLast(upload);
        refusedNanos = clock.nanos();
        if (refusedNanos - resumeNanos >= 0) {
            resumeNanos = refusedNanos + PAUSES.nanos(pausesInARow);
            pausesInARow = Math.min(Long.SIZE, pausesInARow + 1);
        }
    }

    /** A thread that hangs in the store is left behind. It will not touch a volume again. */
    @Override
    public void close() {
        loops.forEach(Loop::stop);
        synchronized (sourceLock) {
            closed = true;
        }
    }
}
