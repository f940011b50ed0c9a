package org.larderfs.internal.origin;

import org.jspecify.annotations.Nullable;

/** When a piece of work at the origin last moved. Whoever waits for the work gives up when this stands still. */
public final class Progress {
    private volatile long movedNanos = System.nanoTime();
    private volatile boolean started;
    private volatile @Nullable Progress leader;

    public void advance() {
        movedNanos = System.nanoTime();
        started = true;
    }

    /** From now on this work also moves whenever the other does. */
    public void follow(Progress other) {
        advance();
        leader = other;
    }

    long movedNanos() {
        Progress other = leader;
        return other != null && other.movedNanos - movedNanos > 0 ? other.movedNanos : movedNanos;
    }

    /** False while the work is queued behind other work. */
    boolean started() {
        return started;
    }
}
