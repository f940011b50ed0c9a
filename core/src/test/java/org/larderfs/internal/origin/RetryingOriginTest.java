package org.larderfs.internal.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

class RetryingOriginTest {
    private static final Duration TIMEOUT = Duration.ofSeconds(30);
    private static final long BYTES_PER_SECOND = 1 << 20;

    private final FakeClock clock = new FakeClock();
    private final RetryingOrigin remote =
            new RetryingOrigin(new IdleOrigin(), "idle:", new Limits(TIMEOUT, 8, BYTES_PER_SECOND), clock);
    private final List<Long> sentAtSeconds = new ArrayList<>();

    @AfterEach
    void close() {
        remote.close();
    }

    @Test
    void nothingIsSentDuringAPauseThatTheServerHasAskedFor() throws IOException {
        remote.call(new Progress(), () -> send(sentAtSeconds.isEmpty() ? busy("12", null) : null));
        assertThat(sentAtSeconds).containsExactly(0L, 12L);
    }

    @Test
    void aPauseBeyondTheTimeoutFailsEveryRequestAtOnceUntilItIsOver() throws IOException {
        LarderException busy = busy("Thu, 01 Jan 2015 00:02:00 GMT", "Thu, 01 Jan 2015 00:00:00 GMT");
        for (int i = 0; i < 3; i++) {
            assertThatThrownBy(() -> remote.call(new Progress(), () -> send(busy)))
                    .hasMessageContaining("pause of 120 s");
        }
        assertThat(remote.isReachable()).isFalse();
        clock.advance(Duration.ofSeconds(120));
        remote.call(new Progress(), () -> send(null));
        assertThat(sentAtSeconds).containsExactly(0L, 120L);
        assertThat(remote.isReachable()).isTrue();
    }

    @Test
    void anOutageThatHasOutlastedTheTimeoutFailsFastAndSparesTheOrigin() throws IOException {
        LarderException down = new LarderException(Reason.UNREACHABLE, "refused");
        assertThatThrownBy(() -> remote.call(new Progress(), () -> send(down))).isSameAs(down);
        assertThat(clock.nanos()).isEqualTo(TIMEOUT.toNanos());
        sentAtSeconds.clear();
        for (int i = 0; i < 200; i++) {
            assertThatThrownBy(() -> remote.call(new Progress(), () -> send(down)))
                    .hasMessageContaining("refused");
        }
        assertThat(clock.nanos()).isEqualTo(TIMEOUT.toNanos());
        assertThat(sentAtSeconds).hasSizeBetween(1, 16);
        clock.advance(Duration.ofSeconds(1));
        remote.call(new Progress(), () -> send(null));
        assertThat(remote.isReachable()).isTrue();
    }

    @Test
    void theFailedRequestOfACallIsRepeatedAndNotThoseBeforeIt() throws IOException {
        List<Integer> pages = new ArrayList<>();
        remote.call(new Progress(), () -> {
            for (int page : List.of(1, 2, 3)) {
                Turn.repeat(() -> pages.add(page) && send(pages.size() == 2 ? busy(null, null) : null));
            }
            return true;
        });
        assertThat(pages).containsExactly(1, 2, 2, 3);
    }

    @Test
    void eachDirectionIsHeldToTheBandwidthAndTheWaitIsNoSilence() throws IOException {
        Progress progress = new Progress();
        remote.requireProgress(progress);
        remote.received(60 * BYTES_PER_SECOND, progress);
        remote.requireProgress(progress);
        remote.sending(BYTES_PER_SECOND, progress);
        assertThat(Duration.ofNanos(clock.nanos())).isBetween(Duration.ofMillis(60_800), Duration.ofSeconds(61));
    }

    private boolean send(@Nullable LarderException failure) throws LarderException {
        sentAtSeconds.add(TimeUnit.NANOSECONDS.toSeconds(clock.nanos()));
        if (failure != null) {
            throw failure;
        }
        return true;
    }

    private static LarderException busy(@Nullable String retryAfter, @Nullable String date) {
        return RetryAfter.attach(new LarderException(Reason.UNREACHABLE, "busy"), retryAfter, date);
    }
}
