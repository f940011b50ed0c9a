package org.larderfs.internal.origin;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import org.larderfs.internal.task.Clock;

/** Limits a rate: of bytes, or of requests. What was not used for a while may be used at once, up to a burst. */
final class TokenBucket {
    private final Clock clock;
    private final double nanosPerToken;
    private final long burstNanos;

    /** The moment by which all that has been taken is paid for. */
    @GuardedBy("this")
    private long paidNanos;

    TokenBucket(Clock clock, double tokensPerSecond, double burstTokens) {
        this.clock = clock;
        this.nanosPerToken = 1e9 / tokensPerSecond;
        this.burstNanos = (long) (burstTokens * nanosPerToken);
        this.paidNanos = clock.nanos() - burstNanos;
    }

    /** Takes tokens on credit, and returns the nanoseconds until they are paid for. */
    synchronized long take(long tokens) {
        long now = clock.nanos();
        paidNanos = now + Math.max(paidNanos - now, -burstNanos) + (long) (tokens * nanosPerToken);
        return Math.max(0, paidNanos - now);
    }

    synchronized boolean tryTake() {
        return clock.nanos() - paidNanos >= nanosPerToken && take(1) == 0;
    }
}
