package org.larderfs.internal.origin;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Breaker;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Whether the origin may be asked just now. It may not during a pause that it has asked for, and only now and then
 * during an outage that has outlasted the timeout. An outage gets one line in the log, and its end another.
 */
final class Reachability {
    private static final Logger log = LoggerFactory.getLogger(Reachability.class);
    private static final Backoff PROBES = new Backoff(Duration.ofMillis(10), Duration.ofSeconds(1));

    /** A few requests get through an outage, so that the first one after its end need not wait for the probe. */
    private static final int TRIALS_PER_SECOND = 4;

    private static final int TRIALS_AT_ONCE = 16;

    private record Pause(long endNanos, String cause) {}

    private final String url;
    private final Clock clock;
    private final long timeoutNanos;
    private final Breaker breaker;
    private final TokenBucket trials;
    private final AtomicReference<@Nullable Pause> pause = new AtomicReference<>();
    private volatile boolean watching;

    Reachability(String url, Clock clock, long timeoutNanos, IoAction probe) {
        this.url = url;
        this.clock = clock;
        this.timeoutNanos = timeoutNanos;
        this.breaker = new Breaker("probe", clock, PROBES, probe);
        this.trials = new TokenBucket(clock, TRIALS_PER_SECOND, TRIALS_AT_ONCE);
    }

    void watch() {
        watching = true;
        breaker.start();
    }

    void answered() {
        if (breaker.succeeded()) {
            log.info("{} is reachable again", url);
        }
    }

    void unreachable(String cause, long forNanos) {
        if (breaker.trip(cause, forNanos) && watching) {
            log.warn("{} is unreachable: {}", url, cause);
        }
    }

    /** Begins the pause that a failure asks for, if it does. */
    void heed(LarderException failure) {
        long nanos = RetryAfter.in(failure).toNanos();
        long leftNanos = pauseNanos();
        if (nanos > leftNanos) {
            pause.set(new Pause(clock.nanos() + nanos, Failures.describe(failure)));
            if (leftNanos == 0 && watching) {
                log.info("Pausing: {}", Failures.describe(failure));
            }
        }
    }

    /** What is left of the pause. */
    long pauseNanos() {
        Pause known = pause.get();
        return known == null ? 0 : Math.max(0, known.endNanos() - clock.nanos());
    }

    /** Fails if the pause will last longer than a request can wait. */
    void requirePauseWithin(long nanos) throws LarderException {
        Pause known = pause.get();
        if (known != null && pauseNanos() > Math.max(0, nanos)) {
            unreachable(known.cause(), 0);
            throw new LarderException(Reason.UNREACHABLE, known.cause());
        }
    }

    /** Fails at once in a long outage, but for the few requests that try whether it has ended. */
    void requireHope() throws LarderException {
        if (isLongOutage() && !trials.tryTake()) {
            throw new LarderException(Reason.UNREACHABLE, url + " is unreachable: " + problem());
        }
    }

    boolean isLongOutage() {
        return downNanos() >= timeoutNanos;
    }

    long downNanos() {
        return breaker.downNanos();
    }

    String problem() {
        return breaker.problem();
    }

    boolean isReachable() {
        return breaker.isUp();
    }

    void close() {
        breaker.close();
    }
}
