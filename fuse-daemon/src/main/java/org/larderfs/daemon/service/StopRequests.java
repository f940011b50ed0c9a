package org.larderfs.daemon.service;

import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** Wakes the daemon's main thread, and says whether it is to stop. */
final class StopRequests {
    private final Semaphore wakeUps = new Semaphore(0);

    /** Ctrl-C reaches the daemon both directly and through its supervisor, and must count only once. */
    private final Set<Boolean> ways = ConcurrentHashMap.newKeySet();

    private volatile boolean requested;
    private volatile boolean hurried;

    /** From now on a signal asks for a stop, and a second one for a quick one. */
    void takeSignals() {
        Signals.onStop(forwarded -> {
            if (!ways.add(forwarded)) {
                hurried = true;
            }
            request();
        });
    }

    void request() {
        requested = true;
        wake();
    }

    void wake() {
        wakeUps.release();
    }

    boolean isRequested() {
        return requested;
    }

    boolean isHurried() {
        return hurried;
    }

    /** Waits until woken, for so long at most, and returns whether a stop is wanted. */
    boolean await(Duration patience) throws InterruptedException {
        if (wakeUps.tryAcquire(patience.toNanos(), TimeUnit.NANOSECONDS)) {
            wakeUps.drainPermits();
        }
        return requested;
    }
}
