package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import org.jspecify.annotations.Nullable;

/** Sorts one descriptor's reads into runs, and tells a new visit to a block from going on in it. */
public final class AccessPattern {
    private static final int RUNS_MAX = 32;
    private static final int RECENT_BLOCKS = 4;

    /** Most recently used first. */
    @GuardedBy("this")
    private final @Nullable Run[] runs = new Run[RUNS_MAX];

    @GuardedBy("this")
    private final int[] recentBlocks = {-1, -1, -1, -1};

    @GuardedBy("this")
    private int recentTurn;

    @GuardedBy("this")
    private boolean used;

    /** Returns the run that a read belongs to. */
    public synchronized Run note(long offset, int length) {
        used = true;
        int found = 0;
        Run run = runs[0];
        while (run != null && !run.continuesWith(offset, length) && found < RUNS_MAX - 1) {
            run = runs[++found];
        }
        if (run == null || !run.continuesWith(offset, length)) {
            run = new Run(offset);
        }
        System.arraycopy(runs, 0, runs, 1, found);
        runs[0] = run;
        run.add(offset, length);
        return run;
    }

    public synchronized boolean visits(int blockIndex) {
        for (int recent : recentBlocks) {
            if (recent == blockIndex) {
                return false;
            }
        }
        recentBlocks[recentTurn++ & (RECENT_BLOCKS - 1)] = blockIndex;
        return true;
    }

    /** Asks the file's predictor what to fetch after a read that {@link #note} has taken in. */
    public synchronized FilePredictor.Prediction advise(
            FilePredictor predictor,
            Run run,
            long offset,
            int newBytes,
            ReadAhead.Event event,
            FilePredictor.Room room) {
        return predictor.next(run, offset, newBytes, event, room);
    }

    /** The descriptor is closed, so its streams no longer share in the room for windows. */
    public synchronized void leave(ReadAhead readAhead) {
        for (Run run : runs) {
            if (run != null && run.hasWindow()) {
                readAhead.leave(run);
            }
        }
    }

    public synchronized boolean isUnused() {
        return !used;
    }
}
