package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.FakeClock;

class StallWatchTest {
    private final FakeClock clock = new FakeClock();
    private final AtomicInteger aborts = new AtomicInteger();
    private final AtomicInteger reports = new AtomicInteger();
    private final HttpCall request = new HttpCall("PUT", new Url(false, "host.test", 80, "/f", ""))
            .progressed(reports::incrementAndGet)
            .workTime(Duration.ofSeconds(60));
    private final StallWatch watch = new StallWatch(request, Duration.ofSeconds(10), clock, aborts::incrementAndGet);

    @Test
    void onlyOneWriteThatOutlastsTheTimeoutIsAborted() {
        checkAfter(100);
        for (int write = 0; write < 3; write++) {
            watch.writing();
            checkAfter(9);
            watch.written();
            checkAfter(100);
        }
        assertThat(aborts).hasValue(0);

        watch.writing();
        checkAfter(11);
        assertThat(aborts).hasValue(1);
        assertThat(watch.hasStalled()).isTrue();
    }

    @Test
    void theCallerIsKeptPatientOnlyDuringTheServersTimeToWork() {
        checkAfter(1);
        watch.sent();
        checkAfter(59);
        checkAfter(2);

        assertThat(reports).hasValue(1);
        assertThat(aborts).hasValue(0);
    }

    private void checkAfter(int seconds) {
        clock.advance(Duration.ofSeconds(seconds));
        watch.check();
    }
}
