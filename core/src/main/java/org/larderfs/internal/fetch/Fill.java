package org.larderfs.internal.fetch;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;

/**
 * A claimed block on its way from the origin into a buffer. Any number of readers share it, and each takes its bytes as
 * soon as they have arrived. Only the thread that {@linkplain #take takes} it may put bytes into it or end it.
 */
final class Fill {
    private final CachedVersion content;
    private final Block block;
    private final Range range;
    private final AtomicBoolean taken = new AtomicBoolean();
    private final CompletableFuture<Boolean> settled = new CompletableFuture<>();
    private volatile Progress progress = new Progress();
    private volatile @Nullable OriginTask<?> task;

    @GuardedBy("this")
    private @Nullable ByteBuffer buffer;

    @GuardedBy("this")
    private @Nullable IOException failure;

    @GuardedBy("this")
    private int arrivedBytes;

    @GuardedBy("this")
    private int wakeAtBytes = Integer.MAX_VALUE;

    @GuardedBy("this")
    private int waiters;

    @GuardedBy("this")
    private boolean ended;

    Fill(CachedVersion content, Block block) {
        this.content = content;
        this.block = block;
        this.range = new Range(Block.startOf(block.index()), Block.lengthOf(block.index(), content.sizeBytes()));
    }

    CachedVersion content() {
        return content;
    }

    Block block() {
        return block;
    }

    int index() {
        return block.index();
    }

    Range range() {
        return range;
    }

    /** Completes when the block is stored (true), or parked or given up (false). */
    CompletableFuture<Boolean> settled() {
        return settled;
    }

    /** Names the queued task that is going to bring the block, so that readers can watch it and hurry it. */
    void attach(OriginTask<?> queued) {
        task = queued;
        progress = queued.progress();
    }

    /** Names the running work that is going to bring the block. */
    void attach(Progress running) {
        task = null;
        progress = running;
    }

    /** Returns true to exactly one caller. */
    boolean take() {
        return taken.compareAndSet(false, true);
    }

    boolean isTaken() {
        return taken.get();
    }

    synchronized boolean hasWaiters() {
        return waiters > 0;
    }

    /** Returns the taker's own view of the buffer, with room for exactly the block. */
    synchronized ByteBuffer begin(ByteBuffer empty) {
        buffer = empty;
        return empty.duplicate().limit((int) range.length());
    }

    /** The first {@code bytes} are in the buffer, and known to belong to the version. */
    synchronized void arrived(int bytes) {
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

    /** Waits for the bytes. Returns false if the fill has ended without a failure. */
    boolean await(int offset, ByteBuffer into, int count, RetryingOrigin remote) throws IOException {
        synchronized (this) {
            waiters++;
        }
        try {
            while (true) {
                // The task may be attached only now, or be another than a moment ago.
                OriginTask<?> queued = task;
                if (queued != null && !isTaken()) {
                    queued.hurry();
                }
                synchronized (this) {
                    if (!ended && arrivedBytes < offset + count) {
                        wakeAtBytes = Math.min(wakeAtBytes, offset + count);
                        wait(RetryingOrigin.POLL_MILLIS);
                    }
                    if (tryRead(offset, into, count)) {
                        return true;
                    }
                    if (failure != null) {
                        throw Failures.asIo(failure);
                    }
                    if (ended) {
                        return false;
                    }
                }
                remote.requireProgress(progress);
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        } finally {
            synchronized (this) {
                waiters--;
            }
        }
    }
}
