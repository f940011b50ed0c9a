package org.larderfs.internal.writeback;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Runs every upload, in the order that {@link UploadQueue} gives. A few go at a time. From 70% of the dirty limit the
 * write delay no longer holds and more go at once, up to flat out from 90%.
 */
public final class BackgroundWriter {
    private static final Logger log = LoggerFactory.getLogger(BackgroundWriter.class);
    private static final int GENTLE_TRANSFERS = 4;
    private static final long TICK_MILLIS = 200;

    /** What a transfer does. */
    @FunctionalInterface
    public interface TransferWork {
        void run(Transfer transfer) throws IOException;
    }

    private final TransferWork upload;
    private final Executor threads;
    private final RetryingOrigin remote;
    private final DirtyPressure pressure;
    private final WriteCounters counters;
    private final UploadQueue queue;
    private final Loop loop = new Loop("writer", this::step);

    public BackgroundWriter(
            TransferWork upload,
            Executor threads,
            RetryingOrigin remote,
            PathLocks locks,
            DirtyPressure pressure,
            WriteCounters counters,
            Duration delay) {
        this.upload = upload;
        this.threads = threads;
        this.remote = remote;
        this.pressure = pressure;
        this.counters = counters;
        this.queue = new UploadQueue(locks, this::newTransfer, remote.clock(), delay);
    }

    /** Threads enough for all transfers, and room for a part of each draft to wait for one. */
    public static ThreadPoolExecutor newPool() {
        return Pools.bounded("upload", UploadQueue.TRANSFERS_MAX, DraftIndex.COUNT_MAX);
    }

    private Transfer newTransfer(Draft draft, int failures) {
        // The bytes of an upload that keeps failing are no reason for writers to go on waiting for room.
        return new Transfer(draft, remote, counters, failures < 2 ? pressure::progressed : () -> {});
    }

    /** Steps on a thread of its own from now on. */
    public void start() {
        loop.start();
    }

    /** Starts what is due, and ends the waits for uploads that stand still. Returns the milliseconds to the next step. */
    public long step() {
        for (Transfer transfer : queue.awaitedTransfers()) {
            try {
                remote.requireProgress(transfer.progress());
            } catch (IOException e) {
                queue.stalled(transfer, e);
            }
        }
        long allowed =
                Math.round(GENTLE_TRANSFERS + pressure.pace() * (UploadQueue.FLAT_OUT_TRANSFERS - GENTLE_TRANSFERS));
        launch(queue.takeStartable(remote.isReachable() ? (int) allowed : 0, pressure.isHigh()));
        // A draft that is overdue waits for a thread, the origin or its path, and is looked at again after a tick.
        long nanos = queue.nanosUntilDue();
        return nanos > 0 ? Math.min(TICK_MILLIS, TimeUnit.NANOSECONDS.toMillis(nanos) + 1) : TICK_MILLIS;
    }

    /** Has a draft sent after the write delay, of which {@code passedNanos} are over. */
    public void schedule(Draft draft, long passedNanos) {
        queue.schedule(draft, passedNanos);
    }

    /** Has a draft sent without the delay, if it still owes the origin something. */
    public void scheduleNow(Draft draft) {
        queue.scheduleNow(draft);
        loop.wake();
    }

    /** Returns once the origin has what is committed at this moment. */
    public void flush(Draft draft) throws IOException {
        await(expedite(draft, UploadQueue.UploadPriority.PROGRAM));
    }

    /** As {@link #flush}, for the holder of the lock on the draft's path. */
    public void flushLocked(Draft draft) throws IOException {
        await(expedite(draft, UploadQueue.UploadPriority.LOCK_HOLDER));
    }

    CompletableFuture<Boolean> expedite(Draft draft, UploadQueue.UploadPriority urgency) {
        CompletableFuture<Boolean> paid = queue.expedite(draft, urgency);
        launchAwaited();
        return paid;
    }

    /** The wait has no deadline of its own, because {@link #step} ends it when the upload stands still. */
    private void await(CompletableFuture<Boolean> paid) throws IOException {
        remote.await(paid, new Progress(), Long.MAX_VALUE);
    }

    /** Starts a part of an upload at once, unless the draft is busy or has just failed. */
    void startPart(Draft draft, TransferWork part) {
        Transfer transfer = queue.takeForPart(draft);
        if (transfer != null) {
            launch(transfer, part);
        }
    }

    /** Calls off the draft's transfer. Returns whether it was in one. */
    public boolean cancel(Draft draft) {
        Transfer transfer = queue.transferOf(draft);
        if (transfer != null) {
            transfer.cancel();
        }
        return transfer != null;
    }

    /** Calls off the draft's transfer and waits for its end. The caller holds the path, so no other starts. */
    public void quiesce(Draft draft) throws IOException {
        cancel(draft);
        awaitTransfer(draft);
    }

    /** Waits for the draft's transfer, if it is in one, to end in whatever way. */
    public void awaitTransfer(Draft draft) throws IOException {
        Transfer transfer = queue.transferOf(draft);
        if (transfer != null) {
            remote.await(transfer.ended(), transfer.progress());
        }
    }

    private void launchAwaited() {
        launch(queue.takeStartable(0, false));
    }

    private void launch(List<Transfer> transfers) {
        transfers.forEach(transfer -> launch(transfer, upload));
    }

    private void launch(Transfer transfer, TransferWork work) {
        try {
            threads.execute(() -> {
                end(transfer, run(transfer, work));
                launchAwaited();
            });
        } catch (RejectedExecutionException e) {
            queue.ended(transfer, new LarderException(Reason.UNREACHABLE, "Larder is stopping"));
            transfer.ended().complete(true);
        }
    }

    /** Returns the failure, if there was one. */
    private static @Nullable IOException run(Transfer transfer, TransferWork work) {
        try {
            try {
                work.run(transfer);
            } finally {
                transfer.draft().releaseIfIdle();
            }
            return null;
        } catch (IOException e) {
            return transfer.isCancelled() ? null : e;
        } catch (RuntimeException | Error e) {
            log.error("Sending {} failed unexpectedly", transfer.draft().path(), e);
            return Failures.asIo(e);
        }
    }

    private void end(Transfer transfer, @Nullable IOException failure) {
        if (failure == null) {
            pressure.progressed();
        } else {
            counters.uploadFailed();
        }
        if (queue.ended(transfer, failure) && failure != null) {
            log.warn("{} is not sent yet: {}", transfer.draft().path(), Failures.describe(failure));
        }
        transfer.ended().complete(true);
        loop.wake();
    }

    /** Something that held uploads back has changed. */
    public void wake() {
        loop.wake();
    }

    /** Why the draft's last upload failed; empty if it did not. */
    public String problemOf(Draft draft) {
        return queue.problemOf(draft);
    }

    public int transfers() {
        return queue.running().size();
    }

    public boolean isIdle() {
        return queue.isIdle();
    }

    boolean willFreeSpace() {
        return queue.willFreeSpace();
    }

    public boolean isAlive() {
        return loop.isAlive();
    }

    /** Starts no more background uploads, and calls off those that run. */
    public void stop() {
        loop.close();
        queue.running().forEach(Transfer::cancel);
    }
}
