package org.larderfs.internal.precache;

import java.util.concurrent.TimeUnit;
import org.larderfs.internal.block.Block;

/** Consecutive blocks of a job, fetched by one request if all goes well. One thread at a time works on it. */
final class Segment {
    /** What a turn at the origin has come to. */
    enum Result {
        DONE(0),
        /** It has made way for other requests, and can go on. */
        INTERRUPTED(0),
        /** Somebody else is fetching its next block. */
        BEHIND_READER(10),
        ORIGIN_DOWN(100),
        NO_ROOM(500);

        private final long restMillis;

        Result(long restMillis) {
            this.restMillis = restMillis;
        }

        long restNanos() {
            return TimeUnit.MILLISECONDS.toNanos(restMillis);
        }
    }

    private final Job job;
    private final int from;
    private final int to;
    private final long endOffset;
    private volatile int next;
    private volatile long movedNanos;
    private volatile boolean flowing;
    private volatile boolean begun;
    private int fruitlessTries;

    Segment(Job job, int from, int to, long nowNanos) {
        this.job = job;
        this.from = from;
        this.to = to;
        this.endOffset = Math.min(job.member().sizeBytes(), Block.startOf(to));
        this.next = from;
        this.movedNanos = nowNanos;
    }

    Job job() {
        return job;
    }

    Segment begin() {
        begun = true;
        return this;
    }

    /** Whether it has ever had a turn. */
    boolean hasBegun() {
        return begun;
    }

    boolean startsFile() {
        return from == 0;
    }

    /** The first block that is not known to be stored. */
    int next() {
        return next;
    }

    int end() {
        return to;
    }

    long leftBytes() {
        return Math.max(0, endOffset - Block.startOf(next));
    }

    long movedNanos() {
        return movedNanos;
    }

    /** Whether its request has been answered, so that the next block costs no round trip. */
    boolean isFlowing() {
        return flowing;
    }

    void moveTo(int index, boolean withinRequest, long nowNanos) {
        fruitlessTries = index > next ? 0 : fruitlessTries;
        next = index;
        flowing = withinRequest;
        movedNanos = nowNanos;
    }

    /** Returns how many tries in a row have now brought nothing. */
    int countFruitless() {
        return ++fruitlessTries;
    }
}
