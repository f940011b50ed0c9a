package org.larderfs.internal.predict;

/** The part of a file that one run of reads has covered so far. Guarded by its file's predictor. */
final class Piece {
    private long start;
    private long end;
    private long guessedEnd;
    private boolean strideSought;

    void follow(Run run) {
        start = run.start();
        end = run.end();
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
