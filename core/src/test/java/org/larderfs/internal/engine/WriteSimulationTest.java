package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.junit.jupiter.api.Assertions.assertTimeoutPreemptively;

import ch.qos.logback.classic.Level;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.LongStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.slf4j.LoggerFactory;

/** To replay one seed: {@code bin/test -Dtest=WriteSimulationTest -Dseed=N}. */
class WriteSimulationTest {
    /** The temporary directory may be in memory, where a volume that is gone counts as emptied, not as absent. */
    private static final Path ON_A_DISK = Path.of("target").toAbsolutePath();

    private final ch.qos.logback.classic.Logger log =
            (ch.qos.logback.classic.Logger) LoggerFactory.getLogger("org.larderfs");
    private final Level level = log.getLevel();

    @BeforeEach
    void silenceTheExpectedFailures() {
        log.setLevel(Long.getLong("seed") == null ? Level.OFF : Level.INFO);
    }

    @AfterEach
    void restoreTheLog() {
        log.setLevel(level);
    }

    @Test
    void noAcknowledgedWriteIsLost() {
        Long seed = Long.getLong("seed");
        (seed == null ? LongStream.range(0, 40) : LongStream.of(seed)).forEach(WriteSimulationTest::simulate);
    }

    /** In this seed a write waits for room that only its own parts can make. */
    @Test
    void aWriteWhosePartsKeepFailingEnds() {
        assertTimeoutPreemptively(Duration.ofMinutes(2), () -> simulate(150));
    }

    /** Each of these once found a fault. */
    @ParameterizedTest
    @ValueSource(longs = {777, 2472, 2478, 6844})
    void norInTheSeedsThatFailedOnce(long seed) {
        assertThat(simulate(seed)).isNotEmpty();
    }

    @Test
    void aSeedRepeatsItself() {
        LongStream.range(0, 3).forEach(seed -> assertThat(simulate(seed)).isEqualTo(simulate(seed)));
    }

    @Tag("long")
    @Test
    void norInTenThousandSeeds() throws InterruptedException {
        // A run waits for its syncs much of the time.
        ExecutorService threads =
                Executors.newFixedThreadPool(3 * Runtime.getRuntime().availableProcessors());
        List<CompletableFuture<Throwable>> runs = LongStream.range(0, 10_000)
                .mapToObj(seed -> CompletableFuture.supplyAsync(() -> catchThrowable(() -> simulate(seed)), threads))
                .toList();
        threads.shutdown();
        assertThat(threads.awaitTermination(2, TimeUnit.HOURS)).isTrue();
        assertThat(runs.stream()
                        .map(CompletableFuture::join)
                        .filter(Objects::nonNull)
                        .map(Throwable::getMessage))
                .isEmpty();
    }

    private static List<String> simulate(long seed) {
        try {
            Path home = Files.createTempDirectory(ON_A_DISK, "simulation");
            try (WriteSimulation simulation = new WriteSimulation(home, seed)) {
                return simulation.run();
            } finally {
                SimulatedDisks.delete(home);
            }
        } catch (IOException | AssertionError e) {
            throw new AssertionError("seed " + seed + ": " + e.getMessage(), e.getCause());
        }
    }
}
