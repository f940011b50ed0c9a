package org.larderfs.internal.task;

import java.io.IOException;
import java.time.Duration;

/** The one way to wait for a condition that nobody signals. Work that has an end of its own returns a future. */
public final class Waits {
    /** For a condition that ends the wait itself, by throwing once there is no more hope. */
    public static final Duration WHILE_HOPEFUL = Duration.ofNanos(Long.MAX_VALUE);

    private static final Backoff POLLS = new Backoff(Duration.ofNanos(250_000), Duration.ofMillis(10));

    /** Is asked on the waiting thread. Throwing ends the wait. */
    @FunctionalInterface
    public interface Condition {
        boolean holds() throws IOException;
    }

    private Waits() {}

    /** Returns whether the condition came to hold in time. It is asked at least once. */
    public static boolean until(Clock clock, Duration patience, Condition condition) throws IOException {
        long startNanos = clock.nanos();
        for (int polls = 0; !condition.holds(); polls = Math.min(polls + 1, Long.SIZE)) {
            long leftNanos = patience.toNanos() - (clock.nanos() - startNanos);
            if (leftNanos <= 0) {
                return false;
            }
            clock.sleep(Math.min(leftNanos, POLLS.nanos(polls)));
        }
        return true;
    }
}
