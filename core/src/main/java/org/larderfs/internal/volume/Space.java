package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.task.Clock;

/**
 * A volume's account. Bytes are reserved before they are written and released after they are gone from the disk, so
 * the limit holds at every moment. Those who find no room wait first come, first served.
 */
public final class Space {
    private static final long LOW_MARK_BYTES_MAX = 128L << 20;
    private static final long EXHAUSTED_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final long sizeBytes;
    private final Clock clock;

    @GuardedBy("this")
    private final Deque<Waiter> waiters = new ArrayDeque<>();

    /** By all waiters together. */
    @GuardedBy("this")
    private long wantedBytes;

    private volatile Runnable invalidator = () -> {};

    @GuardedBy("this")
    private long limitBytes;

    @GuardedBy("this")
    private long usedBytes;

    @GuardedBy("this")
    private long dirtyBytes;

    @GuardedBy("this")
    private long exhaustedUntilNanos;

    private static final class Waiter {
        private final long bytes;
        private final CountDownLatch answered = new CountDownLatch(1);
        private boolean granted;

        Waiter(long bytes) {
            this.bytes = bytes;
        }
    }

    Space(long sizeBytes, Clock clock) {
        this.clock = clock;
        this.exhaustedUntilNanos = clock.nanos();
        this.sizeBytes = sizeBytes;
        this.limitBytes = sizeBytes;
    }

    /** Names who is woken when free space falls below the low mark. */
    public void onShortage(Runnable wake) {
        invalidator = wake;
    }

    /** Waits for room while the invalidator can still make some, for {@code waitMillis} at most. */
    public boolean reserve(long bytes, long waitMillis) {
        Waiter waiter;
        synchronized (this) {
            if (waiters.isEmpty() && freeBytes() >= bytes) {
                take(bytes);
                return true;
            }
            if (bytes > limitBytes) {
                return false;
            }
            waiter = new Waiter(bytes);
            waiters.addLast(waiter);
            wantedBytes += bytes;
            invalidator.run();
            serveWaiters();
        }
        try {
            // The wait is for another thread, so it is measured in real time.
            waiter.answered.await(waitMillis, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        return leave(waiter);
    }

    /** Returns whether the waiter has been given its room. */
    private synchronized boolean leave(Waiter waiter) {
        if (waiter.answered.getCount() > 0) {
            waiters.remove(waiter);
            wantedBytes -= waiter.bytes;
            serveWaiters();
        }
        return waiter.granted;
    }

    /**
     * Reserves for those at the head of the line, and wakes only them. If each woke to look for itself, some hundred
     * would keep the invalidator from the lock.
     */
    @GuardedBy("this")
    private void serveWaiters() {
        for (Waiter first; (first = waiters.peekFirst()) != null && (freeBytes() >= first.bytes || isExhausted()); ) {
            waiters.removeFirst();
            wantedBytes -= first.bytes;
            first.granted = freeBytes() >= first.bytes;
            if (first.granted) {
                take(first.bytes);
            }
            first.answered.countDown();
        }
    }

    @GuardedBy("this")
    private void take(long bytes) {
        usedBytes += bytes;
        if (isShort()) {
            invalidator.run();
        }
    }

    /** Counts what is on the disk already, even beyond the limit. */
    public synchronized void restore(long bytes) {
        usedBytes += bytes;
    }

    public synchronized void release(long bytes) {
        usedBytes -= bytes;
        if (usedBytes < 0) {
            throw new IllegalStateException("more space released than reserved");
        }
        serveWaiters();
        if (isAwaited()) {
            invalidator.run();
        }
    }

    /** Notes that so many of the reserved bytes have become dirty or, if negative, have stopped being so. */
    public synchronized void countDirty(long bytes) {
        dirtyBytes += bytes;
    }

    /** Whether the invalidator should start: free space is below the low mark, or somebody waits. */
    public synchronized boolean isShort() {
        return freeBytes() < lowMarkBytes() + wantedBytes;
    }

    /** Whether the invalidator may stop: free space has reached the high mark. */
    public synchronized boolean isAmple() {
        return freeBytes() >= 2 * lowMarkBytes() + wantedBytes;
    }

    synchronized long bytesBelowHighMark() {
        return 2 * lowMarkBytes() - freeBytes();
    }

    /** Whether the first of those who wait for room needs more than is free. */
    synchronized boolean isAwaited() {
        Waiter first = waiters.peekFirst();
        return first != null && freeBytes() < first.bytes;
    }

    /** What the volume holds when the invalidator has nothing to do. */
    public synchronized long steadyBytes() {
        return Math.max(0, limitBytes - 2 * lowMarkBytes());
    }

    /** The invalidator found nothing to take. Nobody waits for it in the next moment. */
    public synchronized void exhausted() {
        exhaustedUntilNanos = clock.nanos() + EXHAUSTED_NANOS;
        serveWaiters();
    }

    /** There may be something to evict again. */
    public synchronized void replenished() {
        if (!waiters.isEmpty() || isExhausted()) {
            exhaustedUntilNanos = clock.nanos();
            invalidator.run();
        }
    }

    public synchronized boolean isExhausted() {
        return exhaustedUntilNanos - clock.nanos() > 0;
    }

    /** Lowers the limit while the disk has less left than the volume was promised, and raises it again. */
    synchronized void fitTo(long diskFreeBytes) {
        limitBytes = Math.max(0, Math.min(sizeBytes, usedBytes + diskFreeBytes));
        serveWaiters();
    }

    public long sizeBytes() {
        return sizeBytes;
    }

    public synchronized long limitBytes() {
        return limitBytes;
    }

    public synchronized long usedBytes() {
        return usedBytes;
    }

    public synchronized long dirtyBytes() {
        return dirtyBytes;
    }

    public synchronized int waiting() {
        return waiters.size();
    }

    /** Of the present limit: that of the promised size could be all that a full disk leaves. */
    @GuardedBy("this")
    private long lowMarkBytes() {
        return Math.min(LOW_MARK_BYTES_MAX, Math.max(limitBytes / 64, Math.min(limitBytes / 16, SlotFile.SLOT_BYTES)));
    }

    @GuardedBy("this")
    private long freeBytes() {
        return limitBytes - usedBytes;
    }
}
