package org.larderfs.internal.read;

import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Sorts one descriptor's reads into runs, and tells a new visit to a block from going on in it. */
final class AccessPattern {
    private static final int RUNS_MAX = 16;
    private static final int RECENT_BLOCKS = 4;

    /** Most recently used first. */
    private final @Nullable Run[] runs = new Run[RUNS_MAX];

    private final int[] recentBlocks = {-1, -1, -1, -1};
    private int recentTurn;
    private boolean used;

    /** Returns the run that a read belongs to. */
    synchronized Run note(long offset, int length) {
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

    synchronized boolean visits(int blockIndex) {
        for (int recent : recentBlocks) {
            if (recent == blockIndex) {
                return false;
            }
        }
        recentBlocks[recentTurn++ & (RECENT_BLOCKS - 1)] = blockIndex;
        return true;
    }

    synchronized List<Run> runs() {
        return Arrays.stream(runs).filter(Objects::nonNull).toList();
    }

    synchronized boolean isUnused() {
        return !used;
    }
}
