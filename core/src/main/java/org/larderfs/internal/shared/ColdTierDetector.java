package org.larderfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;

/**
 * The recent misses among related entries. After a few in a row the next are taken to be missing too, so that a cold
 * tier adds no round trip to a read. One of them at a time is looked for in the background, until one is found.
 */
final class ColdTierDetector {
    private static final int MISSES_FOR_COLD = 4;

    @GuardedBy("this")
    private String lastMissed = "";

    @GuardedBy("this")
    private int misses;

    @GuardedBy("this")
    private boolean looking;

    synchronized boolean isCold() {
        return misses >= MISSES_FOR_COLD;
    }

    synchronized void note(String name, boolean found) {
        if (found) {
            misses = 0;
        } else if (!name.equals(lastMissed)) {
            lastMissed = name;
            misses = Math.min(MISSES_FOR_COLD, misses + 1);
        }
    }

    synchronized void lookFor(String name, GuardedStoreReader reader) {
        if (!looking && !name.equals(lastMissed)) {
            looking = true;
            reader.exists(name).whenComplete((found, failure) -> looked(name, Boolean.TRUE.equals(found)));
        }
    }

    private synchronized void looked(String name, boolean found) {
        looking = false;
        note(name, found);
    }
}
