package org.larderfs.internal.task;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;

/**
 * A circuit breaker: knows whether a remote service is down, why, and since when. While it is, a probe on a thread of
 * its own watches for the service's return. What counts as down, and what callers do meanwhile, is the owner's matter.
 */
public final class Breaker implements AutoCloseable {
    private static final long IDLE_MILLIS = 60_000;

    private record Outage(long sinceNanos, String cause) {}

    private final Clock clock;
    private final Backoff rests;
    private final IoAction probe;
    private final Loop loop;
    private volatile @Nullable Outage outage;

    @GuardedBy("this")
    private int restsInARow;

    @GuardedBy("this")
    private long probeAtNanos;

    /**
     * @param rests the pauses before the probes. They grow until {@link #succeeded} is called while the service is up.
     * @param probe calls {@link #succeeded} if the service is well, and otherwise throws
     */
    public Breaker(String name, Clock clock, Backoff rests, IoAction probe) {
        this.clock = clock;
        this.rests = rests;
        this.probe = probe;
        this.loop = new Loop(name, this::step);
    }

    public void start() {
        loop.start();
    }

    /** Notes that the service has been down for so long. Returns whether that is news, and so worth a line in the log. */
    public synchronized boolean trip(String cause, long forNanos) {
        if (outage != null) {
            return false;
        }
        outage = new Outage(clock.nanos() - forNanos, cause);
        rest();
        loop.wake();
        return true;
    }

    /** Notes a good answer. Returns whether it has ended an outage. */
    public synchronized boolean succeeded() {
        boolean wasDown = outage != null;
        restsInARow = wasDown ? restsInARow : 0;
        outage = null;
        return wasDown;
    }

    public boolean isUp() {
        return outage == null;
    }

    /** Empty while the service is up. */
    public String problem() {
        Outage known = outage;
        return known == null ? "" : known.cause();
    }

    /** Zero while the service is up. */
    public long downNanos() {
        Outage known = outage;
        return known == null ? 0 : clock.nanos() - known.sinceNanos();
    }

    /** Probes if that is due, and returns the milliseconds until the next step. */
    public long step() {
        if (millisUntilProbe() == 0) {
            try {
                probe.run();
            } catch (IOException e) {
                stillDown(Failures.describe(e));
            }
        }
        return millisUntilProbe();
    }

    private synchronized void stillDown(String cause) {
        Outage known = outage;
        if (known != null) {
            outage = new Outage(known.sinceNanos(), cause);
            rest();
        }
    }

    @GuardedBy("this")
    private void rest() {
        probeAtNanos = clock.nanos() + rests.nanos(restsInARow);
        restsInARow = Math.min(Long.SIZE, restsInARow + 1);
    }

    private synchronized long millisUntilProbe() {
        return isUp() ? IDLE_MILLIS : Math.max(0, TimeUnit.NANOSECONDS.toMillis(probeAtNanos - clock.nanos()));
    }

    /** Does not wait for a probe that hangs. */
    @Override
    public void close() {
        loop.stop();
    }
}
