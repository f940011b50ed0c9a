package org.larderfs.internal.origin;

import java.util.concurrent.TimeUnit;

/**
 * Finds how many requests that nobody waits for should run at once. Too few leave the link idle. Too many gain nothing
 * and make a reader's miss slow, because a full link is shared evenly among its connections.
 *
 * <p>It tries things out, in rounds, while the present width is in full use. It doubles the width and keeps that if the
 * throughput has risen. Where requests are slow enough to hurt, it halves the width and keeps that if the throughput has
 * held. After a change that had to be undone it rests for some rounds. Not thread-safe.
 */
final class Width {
    static final int START = 16;
    static final int MAX = 64;
    static final int MIN = 2;

    /** What an answer counts for in the throughput, so that lookups and small files have one too. */
    private static final long ANSWER_BYTES = 16 << 10;

    /** A long download counts as one request for each of these. */
    private static final long REQUEST_BYTES = 1 << 20;

    private static final long ROUND_NANOS_MIN = TimeUnit.MILLISECONDS.toNanos(50);
    private static final long ROUND_NANOS_MAX = TimeUnit.SECONDS.toNanos(1);
    private static final long SLOW_REQUEST_NANOS = TimeUnit.MILLISECONDS.toNanos(250);
    private static final double RISE = 1.1;
    private static final double HOLD = 0.85;
    private static final int REST_ROUNDS = 8;

    private enum Trial {
        NONE,
        WIDER,
        NARROWER
    }

    private final int max;
    private int value;
    private Trial trial = Trial.NONE;
    private Trial lastUndone = Trial.NONE;
    private int valueBefore;
    private double throughputBefore;
    private int restRounds;
    private boolean slow;

    private long observedNanos;
    private long observedBytes;
    private long observedAnswers;
    private long roundNanos;
    private long roundBytes;
    private long roundAnswers;

    /** {@code limit}: the most that the user allows. */
    Width(int limit, long nowNanos) {
        max = Math.min(MAX, limit);
        value = Math.min(START, max);
        observedNanos = nowNanos;
    }

    int value() {
        return value;
    }

    /** Whether requests took so long, in the last round, that a reader's miss beside them would be felt. */
    boolean isSlow() {
        return slow;
    }

    /**
     * Takes the totals so far.
     *
     * @param running how many requests have been running since the last call
     */
    void observe(long nowNanos, int running, long bytes, long answers) {
        // Time with fewer requests says nothing of this width, nor does time with those left over from a greater one.
        if (running >= value - value / 4 && running <= value + Math.max(1, value / 2)) {
            roundNanos += nowNanos - observedNanos;
            roundBytes += bytes - observedBytes;
            roundAnswers += answers - observedAnswers;
        }
        observedNanos = nowNanos;
        observedBytes = bytes;
        observedAnswers = answers;
        double requests = Math.max(roundAnswers, (double) roundBytes / REQUEST_BYTES);
        if (roundNanos >= ROUND_NANOS_MAX || (roundNanos >= ROUND_NANOS_MIN && requests >= 2 * value)) {
            if (requests > 0) {
                slow = value * roundNanos / requests > SLOW_REQUEST_NANOS;
                decide((double) (roundBytes + roundAnswers * ANSWER_BYTES) / roundNanos);
            }
            roundNanos = 0;
            roundBytes = 0;
            roundAnswers = 0;
        }
    }

    private void decide(double throughput) {
        if (trial == Trial.NONE) {
            if (--restRounds <= 0) {
                boolean narrows = slow && value > MIN && (lastUndone != Trial.NARROWER || value == max);
                begin(narrows ? Trial.NARROWER : Trial.WIDER, throughput);
            }
        } else if (trial == Trial.WIDER && throughput >= RISE * throughputBefore) {
            lastUndone = Trial.NONE;
            begin(Trial.WIDER, throughput);
        } else if (trial == Trial.NARROWER && throughput >= HOLD * throughputBefore) {
            // Each further step is held against the best, or many small losses would add up unseen.
            begin(slow ? Trial.NARROWER : Trial.NONE, Math.max(throughput, throughputBefore));
        } else {
            value = valueBefore;
            restRounds = lastUndone == Trial.NONE && trial == Trial.NARROWER ? 0 : REST_ROUNDS;
            lastUndone = trial;
            trial = Trial.NONE;
        }
    }

    private void begin(Trial next, double throughput) {
        valueBefore = value;
        throughputBefore = throughput;
        value = switch (next) {
            case WIDER -> Math.min(max, 2 * value);
            case NARROWER -> Math.max(Math.min(MIN, max), value / 2);
            case NONE -> value;
        };
        trial = value == valueBefore ? Trial.NONE : next;
        restRounds = REST_ROUNDS;
    }
}
