package org.larderfs.internal.write;

import java.util.concurrent.TimeUnit;

/** How badly room for writes is wanted, and when uploads last did something about it. */
final class Pressure {
    private static final double HURRY_SHARE = 0.7;
    private static final double FLAT_OUT_SHARE = 0.9;
    private static final long STARVED_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final Context context;
    private volatile long progressNanos = System.nanoTime();
    private volatile long starvedAtNanos = System.nanoTime() - STARVED_NANOS;

    Pressure(Context context) {
        this.context = context;
    }

    long dirtyBytes() {
        return context.caches().tiers().volumes().stream()
                .mapToLong(volume -> volume.space().dirtyBytes())
                .sum();
    }

    long limitBytes() {
        return context.dirty().volumes().stream()
                .mapToLong(volume -> volume.space().steadyBytes())
                .sum();
    }

    double share() {
        return (double) dirtyBytes() / Math.max(1, limitBytes());
    }

    /** Whether the write delay no longer holds. */
    boolean isHigh() {
        return isStarved() || share() >= HURRY_SHARE || context.drafts().all().size() > Drafts.COUNT_MAX * HURRY_SHARE;
    }

    /** From 0 for gently to 1 for flat out. */
    double pace() {
        return isStarved() ? 1 : Math.max(0, Math.min(1, (share() - HURRY_SHARE) / (FLAT_OUT_SHARE - HURRY_SHARE)));
    }

    /** A writer has found no room. */
    void starved() {
        starvedAtNanos = System.nanoTime();
    }

    private boolean isStarved() {
        return System.nanoTime() - starvedAtNanos < STARVED_NANOS;
    }

    void progressed() {
        progressNanos = System.nanoTime();
    }

    long nanosWithoutProgress() {
        return System.nanoTime() - progressNanos;
    }
}
