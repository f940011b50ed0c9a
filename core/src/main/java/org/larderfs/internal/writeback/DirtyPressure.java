package org.larderfs.internal.writeback;

import java.util.concurrent.TimeUnit;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.task.Clock;

/** How badly room for writes is wanted, and when uploads last did something about it. */
public final class DirtyPressure {
    private static final double HURRY_SHARE = 0.7;
    private static final double FLAT_OUT_SHARE = 0.9;
    private static final long STARVED_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final DirtyBlocks dirty;
    private final DraftIndex drafts;
    private final Clock clock;
    private volatile long progressNanos;
    private volatile long starvedAtNanos;

    public DirtyPressure(DirtyBlocks dirty, DraftIndex drafts, Clock clock) {
        this.dirty = dirty;
        this.drafts = drafts;
        this.clock = clock;
        this.progressNanos = clock.nanos();
        this.starvedAtNanos = clock.nanos() - STARVED_NANOS;
    }

    long dirtyBytes() {
        return dirty.usedBytes();
    }

    long limitBytes() {
        return dirty.limitBytes();
    }

    double share() {
        return (double) dirtyBytes() / Math.max(1, limitBytes());
    }

    /** Whether the write delay no longer holds. */
    boolean isHigh() {
        return isStarved() || share() >= HURRY_SHARE || drafts.all().size() > DraftIndex.COUNT_MAX * HURRY_SHARE;
    }

    /** From 0 for gently to 1 for flat out. */
    double pace() {
        return isStarved() ? 1 : Math.max(0, Math.min(1, (share() - HURRY_SHARE) / (FLAT_OUT_SHARE - HURRY_SHARE)));
    }

    /** A writer has found no room. */
    void starved() {
        starvedAtNanos = clock.nanos();
    }

    private boolean isStarved() {
        return clock.nanos() - starvedAtNanos < STARVED_NANOS;
    }

    void progressed() {
        progressNanos = clock.nanos();
    }

    long nanosWithoutProgress() {
        return clock.nanos() - progressNanos;
    }
}
