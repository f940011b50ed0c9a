package org.larderfs.internal.task;

import java.time.Duration;
import org.larderfs.internal.util.Hashes;

/** The pauses between attempts: each is twice the last, from {@code first} up to {@code longest}. */
public record Backoff(Duration first, Duration longest) {
    /** The pause after an attempt that had {@code failedBefore} failures ahead of it. */
    public long nanos(int failedBefore) {
        int doublingsMax = Long.numberOfLeadingZeros(first.toNanos()) - 1;
        return Math.min(longest.toNanos(), first.toNanos() << Math.min(failedBefore, doublingsMax));
    }

    /**
     * Between half of {@link #nanos} and all of it, so that requests that failed together do not come back together.
     * The clock is the source of chance, which lets a test on a fake clock repeat itself.
     */
    public long jitteredNanos(int failedBefore, Clock clock) {
        long half = nanos(failedBefore) / 2;
        return half + Math.floorMod(Hashes.mix(clock.nanos(), failedBefore), half + 1);
    }
}
