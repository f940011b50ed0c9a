package org.larderfs.internal.write;

import java.io.IOException;
import java.time.Duration;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides when drafts go to the origin. A draft is due after the write delay, and a few go at a time. From 70% of the
 * dirty limit the delay no longer holds and more go at once, up to all threads from 90%. Failures are retried for ever.
 */
final class BackgroundWriter implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(BackgroundWriter.class);
    private static final int GENTLE_TRANSFERS = 4;
    private static final int TRANSFERS_MAX = 16;
    private static final long TICK_MILLIS = 200;
    private static final long RETRY_MILLIS_MIN = 500;
    private static final long RETRY_MILLIS_MAX = 60_000;

    private final Context context;
    private final Uploader uploader;
    private final long delayNanos;
    private final Pressure pressure;
    private final TreeSet<Draft> queue = new TreeSet<>(
            Comparator.<Draft>comparingLong(draft -> draft.dueNanos).thenComparingLong(draft -> draft.id));
    private final Set<Draft> running = new HashSet<>();
    private final ThreadPoolExecutor threads = Pools.bounded("upload", 2 * TRANSFERS_MAX, Drafts.COUNT_MAX);
    private final Loop loop = new Loop("writer", this::step);
    private final long epochNanos = System.nanoTime();

    BackgroundWriter(Context context, Uploader uploader, Pressure pressure, Duration delay) {
        this.context = context;
        this.uploader = uploader;
        this.delayNanos = Math.min(delay.toNanos(), Long.MAX_VALUE / 2);
        this.pressure = pressure;
    }

    void start() {
        loop.start();
    }

    private long now() {
        return System.nanoTime() - epochNanos;
    }

    /** The delay runs from the first unsent commit, so a file that is synced all the time still gets its turn. */
    void schedule(Draft draft) {
        schedule(draft, Math.max(0, delayNanos - draft.commitNanos));
    }

    synchronized void schedule(Draft draft, long afterNanos) {
        long due = now() + afterNanos;
        if (!queue.contains(draft) || (due < draft.dueNanos && draft.failures == 0)) {
            queue.remove(draft);
            draft.dueNanos = due;
            queue.add(draft);
            if (afterNanos == 0) {
                loop.wake();
            }
        }
    }

    private long step() throws IOException {
        startDue();
        if (isIdle()) {
            context.ledger().unmarkIfEmpty();
        }
        return millisToNextStep();
    }

    /** A draft that is overdue waits for a thread, the origin or its path, and is looked at again after a tick. */
    private synchronized long millisToNextStep() {
        long nanos = queue.isEmpty() ? 0 : queue.first().dueNanos - now();
        return nanos > 0 ? Math.min(TICK_MILLIS, TimeUnit.NANOSECONDS.toMillis(nanos) + 1) : TICK_MILLIS;
    }

    synchronized boolean isIdle() {
        return queue.isEmpty() && running.isEmpty();
    }

    private synchronized void startDue() {
        boolean hurry = pressure.isHigh();
        long allowed = Math.round(GENTLE_TRANSFERS + pressure.pace() * (TRANSFERS_MAX - GENTLE_TRANSFERS));
        for (Iterator<Draft> waiting = queue.iterator();
                waiting.hasNext()
                        && running.size() < allowed
                        && context.remote().isReachable(); ) {
            Draft draft = waiting.next();
            boolean due = draft.dueNanos <= now();
            if (!due && !hurry) {
                break;
            }
            if ((due || draft.failures == 0)
                    && draft.transfer == null
                    && !context.pathLocks().covers(draft.path)) {
                waiting.remove();
                if (draft.isUnsent()) {
                    launch(draft, transfer -> uploader.send(draft, transfer));
                }
            }
        }
    }

    /** Returns false if the file had to take another name. */
    interface Work {
        boolean run(Transfer transfer) throws IOException;
    }

    private Transfer launch(Draft draft, Work work) {
        // The bytes of an upload that keeps failing are no reason for writers to go on waiting.
        Transfer transfer = new Transfer(draft.failures < 2 ? pressure::progressed : () -> {});
        try {
            threads.execute(() -> run(draft, transfer, work));
            draft.transfer = transfer;
            running.add(draft);
        } catch (RejectedExecutionException e) {
            transfer.outcome.completeExceptionally(new LarderException(Reason.UNREACHABLE, "Larder is stopping"));
        }
        return transfer;
    }

    private void run(Draft draft, Transfer transfer, Work work) {
        Throwable failure = null;
        boolean outcome = false;
        try {
            ObjectPath directory = draft.path.parent();
            context.localAttributes().beforeTransfer(directory, context.inodes().lastKnown(directory));
            try {
                outcome = work.run(transfer);
            } finally {
                context.localAttributes().afterTransfer(directory);
            }
        } catch (IOException e) {
            failure = e;
        } catch (RuntimeException | Error e) {
            log.error("Sending {} failed unexpectedly", draft.path, e);
            failure = e;
        }
        try {
            context.drafts().releaseIfIdle(draft);
        } catch (IOException e) {
            failure = e;
        }
        ended(draft, transfer.cancelled ? null : failure);
        if (failure == null) {
            transfer.outcome.complete(outcome);
        } else {
            transfer.outcome.completeExceptionally(failure);
        }
    }

    private void ended(Draft draft, @Nullable Throwable failure) {
        boolean held = isHeld(draft);
        synchronized (this) {
            draft.transfer = null;
            running.remove(draft);
            String before = draft.problem;
            draft.problem = failure == null ? "" : advice(draft, failure);
            draft.failures = failure == null ? 0 : draft.failures + 1;
            if (failure != null || !draft.isUnsent()) {
                queue.remove(draft);
            }
            if (failure != null) {
                context.counters().failures.increment();
                if (!before.equals(draft.problem)) {
                    log.warn("{} is not sent yet: {}", draft.path, draft.problem);
                }
            } else {
                pressure.progressed();
            }
            if (draft.isUnsent() && !held) {
                long retryMillis = Math.min(RETRY_MILLIS_MAX, RETRY_MILLIS_MIN << Math.min(draft.failures, 10));
                schedule(
                        draft,
                        failure != null
                                ? TimeUnit.MILLISECONDS.toNanos(retryMillis)
                                : draft.link == Draft.Link.DELETING ? 0 : delayNanos);
            }
        }
        loop.wake();
    }

    /** A file that is going out in parts, and a deletion that descriptors still depend on, wait for the last close. */
    boolean isHeld(Draft draft) {
        return draft.link == Draft.Link.DELETING
                ? context.drafts().isOpen(draft)
                : (draft.spill != null || !draft.wanted) && context.drafts().hasWriters(draft);
    }

    private static String advice(Draft draft, Throwable failure) {
        boolean partial = LarderException.is(failure, Reason.DAMAGED) || LarderException.is(failure, Reason.STALE);
        if (!partial || draft.link != Draft.Link.NAMED) {
            return Failures.describe(failure);
        }
        return Failures.describe(failure)
                + "; it cannot be completed. Copy what is left of it from the mount with 'dd conv=noerror,sync bs=4k', then delete it"
                + (draft.expected == null ? "" : ", which also deletes the earlier version that the origin still has");
    }

    /** Sends a draft now, or returns the transfer that it is in already. */
    private synchronized Transfer sendNow(Draft draft) {
        return draft.transfer != null ? draft.transfer : launch(draft, transfer -> uploader.send(draft, transfer));
    }

    /** Returns once the origin has what is committed at this moment; false if under a conflict name. */
    boolean flush(Draft draft, boolean pathLocked) throws IOException {
        boolean inPlace = true;
        Image committed = draft.committed;
        long serial = committed == null ? 0 : committed.serial;
        while (draft.owes(serial)) {
            Transfer transfer = pathLocked ? sendNow(draft) : sendUnlessLocked(draft);
            if (transfer == null) {
                context.pathLocks().run(List.of(draft.path), () -> {});
                continue;
            }
            try {
                inPlace &= context.remote().await(transfer.outcome, transfer.progress);
            } catch (IOException e) {
                if (!transfer.cancelled || !transfer.outcome.isDone()) {
                    throw e;
                }
            }
        }
        return inPlace;
    }

    synchronized @Nullable Transfer sendUnlessLocked(Draft draft) {
        return draft.transfer == null && context.pathLocks().covers(draft.path) ? null : sendNow(draft);
    }

    /** Calls off the draft's transfer, and returns it if there is one. */
    synchronized @Nullable Transfer cancel(Draft draft) {
        if (draft.transfer != null) {
            draft.transfer.cancelled = true;
        }
        return draft.transfer;
    }

    /** Ends the draft's transfer. The caller holds its path, so no other starts. */
    void quiesce(Draft draft) throws IOException {
        await(cancel(draft));
    }

    /** Waits for the draft's transfer, if it is in one, to end in whatever way. */
    void awaitTransfer(Draft draft) throws IOException {
        Transfer transfer;
        synchronized (this) {
            transfer = draft.transfer;
        }
        await(transfer);
    }

    private void await(@Nullable Transfer transfer) throws IOException {
        if (transfer != null) {
            context.remote().await(transfer.outcome.handle((outcome, failure) -> transfer), transfer.progress);
        }
    }

    /** Whether whole uploads are going to free space, which is better than sending parts. */
    synchronized boolean hasHope() {
        return running.stream().anyMatch(draft -> draft.spill == null)
                || queue.stream().anyMatch(draft -> draft.failures == 0 && draft.isUnsent());
    }

    /** Starts a piece of an upload at once, unless the draft is busy or has just failed. */
    synchronized void startAside(Draft draft, Work work) {
        boolean resting = draft.failures > 0 && now() - draft.spilledAtNanos < TimeUnit.SECONDS.toNanos(1);
        if (draft.transfer == null && !resting && !context.pathLocks().covers(draft.path)) {
            draft.spilledAtNanos = now();
            queue.remove(draft);
            launch(draft, work);
        }
    }

    void wake() {
        loop.wake();
    }

    synchronized int transfers() {
        return running.size();
    }

    boolean isAlive() {
        return loop.isAlive();
    }

    @Override
    public void close() {
        loop.close();
        synchronized (this) {
            running.forEach(this::cancel);
        }
        Pools.stop(threads);
    }
}
