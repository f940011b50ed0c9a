package org.larderfs.internal.predict;

/**
 * The part of a file that one run of reads has covered so far. Its file's predictor changes it. Those of other files
 * only take it as a hint, and so do without the lock.
 */
final class Piece {
    private final long firstTick;
    private long lastTick;
    private long start;
    private long end;
    private long guessedStart = Long.MAX_VALUE;
    private long guessedEnd;
    private boolean strideSought;

    /** Ticks count the reads in all files of a {@link Shape}. */
    Piece(long tick) {
        firstTick = tick;
    }

    void follow(Run run, long tick) {
        start = run.start();
        end = run.end();
        lastTick = tick;
    }

    long firstTick() {
        return firstTick;
    }

    long lastTick() {
        return lastTick;
    }

    long start() {
        return start;
    }

    long end() {
        return end;
    }

    long length() {
        return end - start;
    }

    /** Where the bytes end that have been read or guessed. */
    long coveredEnd() {
        return Math.max(end, guessedEnd);
    }

    long coveredStart() {
        return Math.min(start, guessedStart);
    }

    void guessedDownTo(long offset) {
        guessedStart = Math.min(guessedStart, offset);
    }

    void guessedUpTo(long offset) {
        guessedEnd = Math.max(guessedEnd, offset);
    }

    boolean isStrideSought() {
        return strideSought;
    }

    void strideSought() {
        strideSought = true;
    }
}
