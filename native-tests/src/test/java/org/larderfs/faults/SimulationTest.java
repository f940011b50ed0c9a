package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.faults.Bytes.MIB;

import ch.qos.logback.classic.Level;
import ch.qos.logback.classic.Logger;
import ch.qos.logback.classic.spi.ILoggingEvent;
import ch.qos.logback.core.read.ListAppender;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.Random;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Larder;
import org.larderfs.Precache;
import org.larderfs.Settings;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.ServerProcess;
import org.larderfs.servers.TestOrigin;
import org.larderfs.stats.Status;
import org.slf4j.LoggerFactory;

/**
 * Everything at once on a tiny tiered cache. The seed fixes each thread's steps, but not how they interleave. A
 * transition that the state table forbids, or space that is released twice, throws: in a caller, or into the log.
 */
class SimulationTest {
    private final ListAppender<ILoggingEvent> log = new ListAppender<>();
    private final Logger logger = (Logger) LoggerFactory.getLogger("org.larderfs");

    @TempDir
    Path home;

    @BeforeEach
    void listen() {
        log.start();
        logger.addAppender(log);
    }

    @AfterEach
    void stopListening() {
        logger.detachAppender(log);
    }

    @ParameterizedTest
    @ValueSource(longs = {1, 2})
    void agreesWithTheModel(long seed) throws Exception {
        simulate(seed, 500);
    }

    @Tag("long")
    @ParameterizedTest
    @ValueSource(longs = {3, 4, 5, 6, 7, 8})
    void agreesWithTheModelForLonger(long seed) throws Exception {
        simulate(seed, 2500);
    }

    private void simulate(long seed, int steps) throws Exception {
        try (TestOrigin origin = seed % 2 == 0 ? MockServer.start("dav") : new DirectoryTestOrigin()) {
            Workload load = new Workload(origin);
            Settings settings = origin.settings()
                    .cacheDir(home)
                    .volume(new VolumeSpec(home.resolve("fast"), 4 * MIB, OptionalInt.of(2)))
                    .volume(new VolumeSpec(home.resolve("slow1"), 8 * MIB, OptionalInt.of(1)))
                    .volume(new VolumeSpec(home.resolve("slow2"), 6 * MIB, OptionalInt.of(1)))
                    .ttl(Duration.ZERO)
                    .write(WriteMode.BACK)
                    .writeDelay(Duration.ofMillis(seed % 3 * 30));
            for (int run = 0; run < 2; run++) {
                try (Larder larder = Larder.open(settings)) {
                    Access access = Access.to(larder);
                    try (Crew crew = load.start(access, 6, 2 * seed + run)) {
                        crew.add(50, random -> tend(larder, load.any(random).path, random));
                        crew.add(50, random -> assertWithinLimits(larder));
                        crew.runUntil(() -> crew.steps() >= steps);
                    }
                    load.verifyWritten(access);
                    larder.refresh("");
                    load.verifyObjects(access);
                    assertThat(larder.status().reads().damaged())
                            .as("pieces taken for damaged")
                            .isZero();
                    if (run == 1) {
                        audit(larder, load);
                    }
                }
            }
        }
        assertThat(log.list)
                .filteredOn(event -> event.getLevel() == Level.ERROR)
                .isEmpty();
    }

    private static void tend(Larder larder, String path, Random random) throws IOException {
        try {
            switch (random.nextInt(8)) {
                case 0, 1 -> larder.precache().warm(List.of(path), Set.of());
                case 2 ->
                    larder.precache()
                            .warm(List.of(path), Set.of(Precache.Option.FORCE))
                            .await(Duration.ofMillis(100));
                case 3, 4 -> larder.precache().evict(path);
                case 5 -> larder.precache().verify(tally -> {});
                case 6 -> larder.refresh(path);
                default -> larder.precache().info(path);
            }
        } catch (LarderException e) {
            assertThat(e.reason()).as(e.getMessage()).isEqualTo(Reason.NO_SPACE);
        }
    }

    private static void assertWithinLimits(Larder larder) throws IOException {
        for (Status.VolumeStatus volume : larder.status().volumes()) {
            assertThat(volume.usedBytes()).isBetween(0L, volume.sizeBytes());
            // One file's blocks are counted at one moment, which a walk over the volume is not.
            String blocks = ServerProcess.run(Path.of(volume.directory()), "stat", "-c", "%b", "larder.blocks");
            assertThat(512 * Long.parseLong(blocks.strip()))
                    .isLessThanOrEqualTo(volume.sizeBytes() + Accounts.SLACK_BYTES);
        }
    }

    private static void audit(Larder larder, Workload load) throws IOException {
        assertThat(larder.sync(backlog -> {})).isEmpty();
        load.verifyOrigin();
        assertThat(larder.status().volumes()).allMatch(volume -> volume.evictedBytes() > 0);
        Accounts.assertNoLeak(larder::status);
        Accounts.assertEmptiedBy(() -> larder.precache().evict(""), larder::status);
        assertThat(larder.isHealthy()).isTrue();
    }
}
