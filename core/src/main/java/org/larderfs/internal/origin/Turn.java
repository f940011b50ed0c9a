package org.larderfs.internal.origin;

import java.io.IOException;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.Lock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.IoSupplier;

/**
 * A thread's leave from the scheduler to have one request at the origin. It is kept with the thread so that an origin
 * whose call consists of several requests can reach the scheduler, which it otherwise knows nothing of.
 */
public final class Turn {
    private static final ThreadLocal<@Nullable Turn> HELD = new ThreadLocal<>();

    /** Runs a request again while it fails in a way that may pass. */
    interface Repeater {
        <T> T repeat(IoSupplier<T> request) throws IOException;
    }

    private final Scheduler scheduler;
    private @Nullable Repeater repeater;

    private Turn(Scheduler scheduler) {
        this.scheduler = scheduler;
    }

    /**
     * For one request among the several of an origin's call, such as a page of a listing: repeats it as the call itself
     * would be repeated, so that the requests before it are not made again. Outside a call it is made once.
     */
    public static <T> T repeat(IoSupplier<T> request) throws IOException {
        Turn turn = HELD.get();
        Repeater repeater = turn == null ? null : turn.repeater;
        return repeater == null ? request.get() : repeater.repeat(request);
    }

    /**
     * Takes a lock. If this thread has a turn, others may use it meanwhile, because the lock's holder may be waiting for
     * one. It comes back at once afterwards, so there can be one request too many for a moment.
     */
    public static void lock(Lock lock) {
        Turn turn = HELD.get();
        if (turn == null) {
            lock.lock();
        } else if (!lock.tryLock()) {
            turn.scheduler.takeBack();
            lock.lock();
            turn.scheduler.lend();
        }
    }

    /** Runs work on another thread, in a further turn. Returns false if there is no turn or no thread to spare. */
    static boolean runBeside(Executor threads, Runnable work) {
        Turn parent = HELD.get();
        if (parent != null && !parent.scheduler.tryLend()) {
            return false;
        }
        try {
            threads.execute(parent == null ? work : parent.lentTo(work));
            return true;
        } catch (RejectedExecutionException e) {
            if (parent != null) {
                parent.scheduler.takeBack();
            }
            return false;
        }
    }

    private Runnable lentTo(Runnable work) {
        Repeater inherited = repeater;
        return () -> {
            begin(scheduler);
            repeatWith(inherited);
            try {
                work.run();
            } finally {
                end();
                scheduler.takeBack();
            }
        };
    }

    static boolean isHeld() {
        return HELD.get() != null;
    }

    static void begin(Scheduler scheduler) {
        HELD.set(new Turn(scheduler));
    }

    static void end() {
        HELD.set(null);
    }

    /** Returns the one that it replaces. */
    static @Nullable Repeater repeatWith(@Nullable Repeater next) {
        Turn turn = HELD.get();
        if (turn == null) {
            return null;
        }
        Repeater before = turn.repeater;
        turn.repeater = next;
        return before;
    }
}
