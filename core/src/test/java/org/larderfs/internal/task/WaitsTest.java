package org.larderfs.internal.task;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class WaitsTest {
    private final FakeClock clock = new FakeClock();

    @Test
    void aWaitEndsSoonAfterItsConditionHolds() throws IOException {
        long second = Duration.ofSeconds(1).toNanos();

        assertThat(Waits.until(clock, Waits.WHILE_HOPEFUL, () -> clock.nanos() >= second))
                .isTrue();
        assertThat(clock.nanos())
                .isBetween(second, second + Duration.ofMillis(10).toNanos());
    }

    @Test
    void aWaitGivesUpExactlyAtItsDeadline() throws IOException {
        assertThat(Waits.until(clock, Duration.ofMillis(123), () -> false)).isFalse();
        assertThat(Duration.ofNanos(clock.nanos())).hasMillis(123);
    }

    @Test
    void pausesDoubleUpToTheLongestAndJitterWithinItsUpperHalf() {
        Backoff backoff = new Backoff(Duration.ofNanos(100), Duration.ofNanos(500));

        assertThat(IntStream.of(0, 1, 2, 3, 64, Integer.MAX_VALUE).mapToObj(backoff::nanos))
                .containsExactly(100L, 200L, 400L, 500L, 500L, 500L);
        assertThat(IntStream.range(3, 50)
                        .mapToObj(failed -> backoff.jitteredNanos(failed, clock))
                        .distinct())
                .hasSizeGreaterThan(10)
                .allMatch(nanos -> nanos >= 250 && nanos <= 500);
    }
}
