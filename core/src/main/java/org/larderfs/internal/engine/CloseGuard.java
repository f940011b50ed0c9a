package org.larderfs.internal.engine;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Counts the calls in progress, so that nothing is closed under them. */
final class CloseGuard {
    private static final Duration DRAIN = Duration.ofSeconds(10);

    private final AtomicInteger inside = new AtomicInteger();
    private final AtomicBoolean shut = new AtomicBoolean();

    <T> T call(IoSupplier<T> call) throws IOException {
        enter();
        try {
            return call.get();
        } finally {
            leave();
        }
    }

    void run(IoAction action) throws IOException {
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
        // An interrupt must not cut the wait short, because the tracking data is closed next.
        boolean interrupted = Thread.interrupted();
        try {
            Waits.until(Clock.SYSTEM, DRAIN, () -> inside.get() == 0);
        } catch (IOException e) {
            interrupted = true;
        }
        if (interrupted) {
            Thread.currentThread().interrupt();
        }
    }
}
