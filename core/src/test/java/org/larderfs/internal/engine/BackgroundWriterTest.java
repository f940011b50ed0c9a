package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.larderfs.WritableFile;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.stats.Status;

/** When the background writer uploads. The clock moves only when a test moves it. */
class BackgroundWriterTest extends SteppedCacheFixture {
    private static final Duration MOMENT = Duration.ofMillis(1);

    @Test
    void aFileGoesOnceWhenItsDelayHasRunFromTheCallOfClose() throws IOException {
        WritableFile file = cache.start().open("f");
        SteppedCache.append(file, "x");
        cache.faults.once(0, step -> true, commit -> cache.clock.advance(Duration.ofSeconds(20)));
        file.close();

        cache.step(Duration.ofSeconds(40).minus(MOMENT));
        assertThat(cache.faults.takeChanges()).isEmpty();
        cache.step(MOMENT);
        cache.step(DELAY);
        assertThat(cache.faults.takeChanges()).containsExactly("put /f");
    }

    @Test
    void aFileThatIsSyncedAllTheTimeStillGetsItsTurnAndOneThatIsOnlyFlushedDoesNot() throws IOException {
        try (WritableFile synced = cache.start().open("synced");
                WritableFile flushed = cache.open("flushed")) {
            for (int round = 0; round < 6; round++) {
                SteppedCache.append(synced, "x");
                synced.sync();
                SteppedCache.append(flushed, "x");
                flushed.flush();
                cache.step(DELAY.dividedBy(6));
            }
            assertThat(cache.originFiles()).isEqualTo(Map.of("synced", "xxxxxx"));
        }
    }

    @Test
    void anUploadedBlockStaysDirtyUntilItsCleanRecordIsDurable() throws IOException {
        cache.start().append("f", "x");
        cache.faults.once(
                0, step -> step.what().equals("put") && step.done(), step -> refuse("commit", Reason.NO_SPACE));
        cache.step(DELAY);
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "x"));
        assertThat(writes().dirtyBytes()).isPositive();

        cache.faults.heal();
        cache.step(MOMENT);
        assertThat(writes().dirtyBytes()).isZero();
        assertThat(cache.read("f")).isEqualTo("x");
    }

    @Test
    void aTemporaryFileCostsNoRequest() throws IOException {
        cache.start().append("temporary", "x");
        cache.changes().rename("temporary", "other");
        cache.changes().delete("other");
        cache.step(DELAY);

        assertThat(cache.faults.takeChanges()).isEmpty();
        assertThat(cache.larder().status().writes().dirtyBytes()).isZero();
    }

    @Test
    void aRefusedUploadIsRepeatedAtGrowingPausesOfAMinuteAtMost() throws IOException {
        cache.start().append("f", "x");
        refuse("put", Reason.DENIED);
        cache.step(DELAY);

        long failures = 1;
        for (int seconds : new int[] {1, 2, 4, 8, 16, 32, 60, 60}) {
            cache.step(Duration.ofSeconds(seconds).minus(MOMENT));
            assertThat(writes().failures()).isEqualTo(failures);
            cache.step(MOMENT);
            assertThat(writes().failures()).isEqualTo(++failures);
        }
        assertThat(writes().problems()).containsExactly(new Status.Unsent("/f", "refused"));

        cache.faults.heal();
        cache.step(DELAY);
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "x"));
        assertThat(writes().problems()).isEmpty();
    }

    @Test
    void theDelayHoldsUpToSeventyPercentOfTheLimit() throws IOException {
        cache.start(smallest());
        String fifth = "x".repeat((int) (writes().dirtyLimitBytes() / 5));
        for (int i = 0; i < 3; i++) {
            cache.append("f" + i, fifth);
        }
        cache.step(MOMENT);
        assertThat(cache.originFiles()).isEmpty();

        cache.append("f3", fifth);
        cache.step(MOMENT);
        assertThat(cache.originFiles()).hasSize(4);
    }

    @Test
    void aWriteDuringAnUploadIsNotPartOfItAndGoesWithTheNext() throws IOException {
        try (WritableFile file = cache.start().open("f")) {
            SteppedCache.append(file, "first");
            file.sync();
            cache.faults.once(0, step -> step.what().equals("put"), step -> {
                file.write(ByteBuffer.wrap(new byte[] {'F'}), 0);
                file.sync();
            });

            cache.step(DELAY);
            assertThat(cache.originFiles()).isEqualTo(Map.of("f", "first"));
            assertThat(cache.read("f")).isEqualTo("First");
            cache.step(DELAY);
            assertThat(cache.originFiles()).isEqualTo(Map.of("f", "First"));
        }
    }

    @Test
    void aSyncInAnOutageWaitsOutOneTimeoutAndNamesEveryFile() throws IOException {
        cache.start();
        for (int i = 0; i < 40; i++) {
            cache.append("f" + i, "x");
        }
        cache.faults.beginOutage();
        long start = cache.clock.nanos();

        assertThat(cache.sync()).hasSize(40);
        assertThat(Duration.ofNanos(cache.clock.nanos() - start)).isLessThan(Duration.ofSeconds(60));
    }

    private Status.Writes writes() {
        return cache.larder().status().writes();
    }
}
