package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Counts the calls in progress, so that nothing is closed under them. */
final class CloseGuard {
    private static final long DRAIN_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final AtomicInteger inside = new AtomicInteger();
    private final AtomicBoolean shut = new AtomicBoolean();

    /** A call that returns nothing. */
    @FunctionalInterface
    interface Action {
        void run() throws IOException;
    }

    <T> T call(RetryingOrigin.Attempt<T> call) throws IOException {
        enter();
        try {
            return call.run();
        } finally {
            leave();
        }
    }

    void run(Action action) throws IOException {
        enter();
        try {
            action.run();
        } finally {
            leave();
        }
    }

    void enter() throws LarderException {
        if (!tryEnter()) {
            throw new LarderException(Reason.INVALID, "this Larder is closed");
        }
    }

    boolean tryEnter() {
        inside.incrementAndGet();
        if (shut.get()) {
            leave();
            return false;
        }
        return true;
    }

    void leave() {
        inside.decrementAndGet();
    }

    /** Returns true to the first caller. */
    boolean shut() {
        return !shut.getAndSet(true);
    }

    /** Waits, for a while, until the calls that got in have left. */
    void drain() {
        long deadline = System.nanoTime() + DRAIN_NANOS;
        while (inside.get() > 0 && deadline - System.nanoTime() > 0) {
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(1));
        }
    }
}
