package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;

/**
 * A claimed block on its way from the origin into a buffer. Any number of readers share it, and each takes its bytes as
 * soon as they have arrived. Whoever {@linkplain #take takes} it must end it, through the block cache.
 */
public final class Fill {
    final Block block;
    private final int length;
    private final AtomicBoolean taken = new AtomicBoolean();
    private volatile Progress progress = new Progress();
    private volatile @Nullable Runnable request;
    private @Nullable ByteBuffer buffer;
    private @Nullable IOException failure;
    private int arrivedBytes;
    private int wakeAtBytes = Integer.MAX_VALUE;
    private int waiters;
    private boolean ended;

    Fill(Block block, int length) {
        this.block = block;
        this.length = length;
    }

    public int index() {
        return block.index;
    }

    public Range range() {
        return new Range(Block.startOf(block.index), length);
    }

    /** Names the request that is going to bring the block, so that readers can watch it and hurry it. */
    public void comesWith(Runnable fetch, Progress watched) {
        request = fetch;
        progress = watched;
    }

    /** Returns true to exactly one caller. */
    public boolean take() {
        return taken.compareAndSet(false, true);
    }

    public boolean isTaken() {
        return taken.get();
    }

    public synchronized boolean hasWaiters() {
        return waiters > 0;
    }

    /** Returns the taker's own view of the buffer, with room for exactly the block. */
    synchronized ByteBuffer begin(ByteBuffer empty) {
        buffer = empty;
        return empty.duplicate().limit(length);
    }

    /** The first {@code bytes} are in the buffer, and known to belong to the version. */
    public synchronized void arrived(int bytes) {
        arrivedBytes = bytes;
        if (bytes >= wakeAtBytes) {
            wakeAtBytes = Integer.MAX_VALUE;
            notifyAll();
        }
    }

    /** Sends the waiters away, with the failure if there is one. Returns the buffer, once. */
    synchronized @Nullable ByteBuffer end(@Nullable IOException cause) {
        ByteBuffer used = buffer;
        buffer = null;
        ended = true;
        failure = cause;
        notifyAll();
        return used;
    }

    /** Takes the bytes if they have arrived, without waiting. */
    synchronized boolean tryRead(int offset, ByteBuffer into, int count) {
        if (buffer == null || arrivedBytes < offset + count) {
            return false;
        }
        into.put(into.position(), buffer, offset, count);
        block.noteRead(count);
        return true;
    }

    /** Waits for the bytes. Returns false if the fill has ended without a failure: look the block up again. */
    boolean await(int offset, ByteBuffer into, int count, RetryingOrigin remote, Admission admission)
            throws IOException {
        Runnable fetch = request;
        if (fetch != null && !isTaken()) {
            admission.promote(fetch);
        }
        synchronized (this) {
            waiters++;
            try {
                while (!tryRead(offset, into, count)) {
                    if (failure != null) {
                        throw Failures.asIo(failure);
                    }
                    if (ended) {
                        return false;
                    }
                    remote.requireProgress(progress);
                    wakeAtBytes = Math.min(wakeAtBytes, offset + count);
                    wait(RetryingOrigin.POLL_MILLIS);
                }
                return true;
            } catch (InterruptedException e) {
                throw Failures.interrupted();
            } finally {
                waiters--;
            }
        }
    }
}
