package org.larderfs.internal.origin;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;

/**
 * When a piece of work at the origin last moved. Whoever waits for the work gives up when this stands still. Its time
 * runs on the origin's clock, from the moment that the origin first runs or awaits the work.
 */
public final class Progress {
    private volatile @Nullable Clock clock;
    private volatile long movedNanos;
    private volatile boolean started;
    private volatile @Nullable Progress leader;

    public void advance() {
        Clock running = clock;
        if (running != null) {
            movedNanos = running.nanos();
        }
        started = true;
    }

    /** From now on this work also moves whenever the other does. */
    public void follow(Progress other) {
        advance();
        leader = other;
    }

    /** Starts the time, unless it runs already. */
    void runOn(Clock origins) {
        if (clock == null) {
            movedNanos = origins.nanos();
            clock = origins;
        }
    }

    /** For how long the work has not moved. */
    long stillNanos(Clock origins) {
        runOn(origins);
        long own = origins.nanos() - movedNanos;
        Progress other = leader;
        return other == null ? own : Math.min(own, other.stillNanos(origins));
    }

    /** False while the work is queued behind other work. */
    boolean started() {
        return started;
    }
}
