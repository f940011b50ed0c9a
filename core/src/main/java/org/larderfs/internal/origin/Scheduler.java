package org.larderfs.internal.origin;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Pools;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Decides which requests are at the origin. Each needs a {@link Turn}, and there are as many turns as the user allows
 * connections. A task holds one turn and at most one buffer, so this bounds the buffers too.
 *
 * <p>Tasks without a turn wait in the page queue. A reader's miss takes any free turn. Tasks that nobody waits for are
 * held to the {@link Width}, and leave the last turn free, so a miss never queues behind them. An upload has a thread
 * of its own and borrows a turn for each request; it goes the other way, and so is no part of the width.
 *
 * <p>A few threads always exist, or waiting readers could use up the last that the system grants.
 * When it grants no more, tasks wait for those that there are.
 */
public final class Scheduler {
    public static final int START_WIDTH = Width.START;

    private static final int THREADS_KEPT = 6;
    private static final int QUEUED_MAX = 4096;
    private static final long SHORTAGE_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final long OBSERVE_NANOS = TimeUnit.MILLISECONDS.toNanos(20);

    private record Admitted(OriginTask<?> task, Urgency urgency) {}

    private final Clock clock;
    private final int turns;
    private final int spareTurns;
    private final ThreadPoolExecutor threads = Pools.direct("fetch", 2 * OriginSettings.REQUESTS_MAX);
    private final LongAdder bytes = new LongAdder();
    private final LongAdder answers = new LongAdder();

    @GuardedBy("this")
    private final List<Deque<OriginTask<?>>> pageQueue =
            List.of(new ArrayDeque<>(), new ArrayDeque<>(), new ArrayDeque<>());

    @GuardedBy("this")
    private final int[] running = new int[Urgency.values().length];

    @GuardedBy("this")
    private final Width width;

    @GuardedBy("this")
    private int lent;

    @GuardedBy("this")
    private int tasksMax = Integer.MAX_VALUE;

    @GuardedBy("this")
    private long shortageNanos;

    @GuardedBy("this")
    private boolean closed;

    private volatile long observedNanos;

    Scheduler(Clock clock, int connections) {
        this.clock = clock;
        this.turns = Math.min(connections, OriginSettings.REQUESTS_MAX);
        this.spareTurns = Math.max(1, turns - 1);
        this.observedNanos = clock.nanos();
        this.width = new Width(spareTurns, observedNanos);
        threads.setCorePoolSize(Math.min(turns, THREADS_KEPT));
        threads.prestartAllCoreThreads();
    }

    void submit(OriginTask<?> task, Urgency urgency) {
        String refusal;
        synchronized (this) {
            boolean full = queue(urgency).size() >= QUEUED_MAX;
            refusal = closed ? "Larder is stopping" : full ? "too many requests are waiting for the origin" : null;
            if (refusal == null) {
                queue(urgency).addLast(task);
            }
        }
        if (refusal == null) {
            admit();
        } else {
            task.fail(new LarderException(Reason.UNREACHABLE, refusal));
        }
    }

    void promote(OriginTask<?> task) {
        synchronized (this) {
            if (!queue(Urgency.AHEAD).remove(task) && !queue(Urgency.BACKGROUND).remove(task)) {
                return;
            }
            queue(Urgency.DEMAND).addLast(task);
        }
        admit();
    }

    /** Returns whether the task was still queued. */
    synchronized boolean withdraw(OriginTask<?> task) {
        return pageQueue.stream().anyMatch(queue -> queue.remove(task));
    }

    /** Starts the tasks that may run now. */
    void admit() {
        for (Admitted next; (next = take()) != null; ) {
            Admitted first = next;
            try {
                threads.execute(() -> work(first));
            } catch (RejectedExecutionException e) {
                if (!putBack(first)) {
                    first.task().fail(new LarderException(Reason.UNREACHABLE, "Larder is stopping"));
                }
                return;
            }
        }
    }

    private void work(Admitted first) {
        Turn.begin(this);
        for (Admitted next = first; next != null; ) {
            next.task().run();
            next = finishAndTake(next.urgency());
            // The width may have grown meanwhile.
            admit();
        }
        Turn.end();
    }

    private synchronized @Nullable Admitted finishAndTake(Urgency finished) {
        observe();
        running[finished.ordinal()]--;
        return take();
    }

    private synchronized @Nullable Admitted take() {
        if (tasksMax != Integer.MAX_VALUE && clock.nanos() - shortageNanos > SHORTAGE_NANOS) {
            tasksMax = Integer.MAX_VALUE;
        }
        for (Urgency urgency : Urgency.values()) {
            if (!queue(urgency).isEmpty() && hasTurnFor(urgency)) {
                observe();
                running[urgency.ordinal()]++;
                return new Admitted(queue(urgency).removeFirst(), urgency);
            }
        }
        return null;
    }

    /** There was no thread for a task. Fewer run for a while, which leaves threads for the rest of the process. */
    private synchronized boolean putBack(Admitted refused) {
        running[refused.urgency().ordinal()]--;
        tasksMax = Math.max(THREADS_KEPT, tasks() * 3 / 4);
        shortageNanos = clock.nanos();
        return !closed && queue(refused.urgency()).offerFirst(refused.task());
    }

    @GuardedBy("this")
    private boolean hasTurnFor(Urgency urgency) {
        if (tasks() >= tasksMax || pending() >= (urgency == Urgency.DEMAND ? turns : spareTurns)) {
            return false;
        }
        int limit = width.value();
        return switch (urgency) {
            case DEMAND -> true;
            // It may run beside a full width of background tasks, which then make way for it.
            case AHEAD -> running[Urgency.AHEAD.ordinal()] < limit && unawaited() < limit + Math.max(1, limit / 2);
            case BACKGROUND -> unawaited() < limit;
        };
    }

    /** Gives a turn to a thread that is not the scheduler's, if there is one to spare. */
    synchronized boolean tryLend() {
        boolean granted =
                pending() < spareTurns && (turns > 1 || queue(Urgency.DEMAND).isEmpty());
        lent += granted ? 1 : 0;
        return granted;
    }

    /** Returns a turn that its holder has let others use. */
    synchronized void lend() {
        lent++;
    }

    void takeBack() {
        synchronized (this) {
            lent--;
        }
        admit();
    }

    void received(long count) {
        bytes.add(count);
        if (clock.nanos() - observedNanos >= OBSERVE_NANOS) {
            observe();
            admit();
        }
    }

    void answered() {
        answers.increment();
    }

    private synchronized void observe() {
        observedNanos = clock.nanos();
        width.observe(observedNanos, unawaited(), bytes.sum(), answers.sum());
    }

    /** Whether a long task that nobody waits for should end at its next block, and queue again for the rest. */
    public synchronized boolean isCrowded() {
        // Ending a request early wastes what is already on its way, which on a fast link is all of it.
        return (width.isSlow() && unawaited() > width.value() + Math.max(1, width.value() / 2))
                || (pending() >= turns && !queue(Urgency.DEMAND).isEmpty());
    }

    /** How many tasks that nobody waits for may run at once. */
    public synchronized int width() {
        return width.value();
    }

    /** The turns in use. */
    public synchronized int pending() {
        return tasks() + lent;
    }

    public synchronized int queued() {
        return pageQueue.stream().mapToInt(Deque::size).sum();
    }

    @GuardedBy("this")
    private int tasks() {
        return running[Urgency.DEMAND.ordinal()] + unawaited();
    }

    @GuardedBy("this")
    private int unawaited() {
        return running[Urgency.AHEAD.ordinal()] + running[Urgency.BACKGROUND.ordinal()];
    }

    @GuardedBy("this")
    private Deque<OriginTask<?>> queue(Urgency urgency) {
        return pageQueue.get(urgency.ordinal());
    }

    /** Fails the queued tasks, and waits a moment for the running ones. */
    void close() {
        List<OriginTask<?>> left = new ArrayList<>();
        synchronized (this) {
            closed = true;
            pageQueue.forEach(left::addAll);
            pageQueue.forEach(Deque::clear);
        }
        left.forEach(task -> task.fail(new LarderException(Reason.UNREACHABLE, "Larder is stopping")));
        Pools.stop(threads);
    }
}
