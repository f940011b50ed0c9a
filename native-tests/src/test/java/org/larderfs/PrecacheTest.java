package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.larderfs.Library.MIB;
import static org.larderfs.Library.eventually;
import static org.larderfs.Precache.Option.FORCE;
import static org.larderfs.Precache.Option.PIN;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Queue;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Rule;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.PathReport.State;
import org.larderfs.stats.Tally;
import org.larderfs.stats.WarmReport;

class PrecacheTest {
    private final Library rig = new Library();
    private final MockServer origin = rig.origin;

    PrecacheTest() throws IOException {}

    @BeforeEach
    void open() throws IOException {
        open(settings -> {});
    }

    private void open(Consumer<Settings> more) throws IOException {
        rig.open(settings -> more.accept(settings.cacheSizeBytes(16 * MIB)));
    }

    @AfterEach
    void close() throws IOException {
        rig.close();
    }

    @Test
    void aTreeIsFetchedOnceAndCountsAsNoRead() throws IOException {
        byte[] large = rig.put("d/large", 9 * MIB + 5);
        rig.put("d/empty", 0);
        for (int i = 0; i < 300; i++) {
            rig.put("d/" + i % 7 + "/" + i, 100);
        }
        rig.larder.list("d");
        assertThat(rig.info("d/large").state()).isEqualTo(State.ABSENT);

        WarmReport report = Library.finish(rig.larder.precache().warm(List.of("d/3", "d", "d"), Set.of()));

        assertThat(report.readyFiles()).isEqualTo(302).isEqualTo(report.files());
        assertThat(origin.traffic().bodyBytes())
                .isEqualTo(large.length + 30_000)
                .isEqualTo(report.cachedBytes());
        assertThat(rig.info("d/large").checksums()).containsEntry("sha256", Hashes.sha256Hex(large));
        assertThat(rig.larder.status().reads().readOps()).isZero();
        assertThat(rig.jobs().reservedBytes()).isZero();
        origin.resetTraffic();
        assertThat(rig.start("d").await(Duration.ZERO).finished()).isTrue();
        assertThat(origin.traffic().requests()).isZero();
    }

    @Test
    void aServerThatIgnoresRangesIsWarmedToo() throws IOException {
        rig.put("f", 9 * MIB);
        origin.fault(MockServer.Fault.IGNORE_RANGE);
        assertThat(rig.warm("f").readyFiles()).isOne();
        assertThat(rig.costOfReading("f")).isZero();
    }

    @Test
    void whatCannotFitIsRefusedWholeAndEvictsNothing() throws IOException {
        rig.put("pinned", 6 * MIB);
        rig.put("read", 4 * MIB);
        for (int i = 0; i < 6; i++) {
            rig.put("d/" + i, 2 * MIB);
        }
        rig.warm("pinned", PIN);
        rig.costOfReading("read");
        origin.resetTraffic();

        assertThatThrownBy(() -> rig.start("d"))
                .hasMessageContainingAll("needs 12.0 MiB", "room for 8.0 MiB", "6.0 MiB is pinned or reserved");

        assertThat(origin.traffic().bodyBytes()).isZero();
        assertThat(rig.jobs().reservedBytes()).isEqualTo(6 * MIB);
        assertThat(rig.info("d").files()).isZero();
        assertThat(rig.costOfReading("read")).isZero();
        rig.larder.precache().evict("pinned");
        assertThat(rig.warm("d").readyFiles()).isEqualTo(6);
        assertThat(rig.info("d").readyFiles()).isEqualTo(6);
    }

    @Test
    void recentlyUsedDataIsSparedFromAWarm() throws IOException {
        open(settings -> settings.minAge(Duration.ofHours(1)));
        rig.put("read", 10 * MIB);
        rig.put("f", 6 * MIB);
        rig.costOfReading("read");
        assertThatThrownBy(() -> rig.start("f")).hasMessageContaining("10.0 MiB is used within --min-age");
        assertThat(rig.warm("read").readyFiles()).isOne();
    }

    @Test
    void aWarmDisplacesOldFavouritesButNotItsOwnBeginning() throws IOException {
        rig.put("favourite", 13 * MIB);
        for (int i = 0; i < 3; i++) {
            rig.costOfReading("favourite");
        }
        for (int i = 0; i < 13; i++) {
            rig.put("d/" + i, MIB);
        }
        rig.warm("d");
        assertThat(rig.info("d").readyFiles()).isEqualTo(13);
    }

    @Test
    void pinsOutlastScansExpiryAndRestarts() throws IOException {
        rig.put("pinned", 4 * MIB);
        rig.put("warmed", MIB);
        rig.put("scan", 40 * MIB);
        rig.warm("pinned", PIN);
        rig.warm("warmed");
        open(settings -> settings.expiry(Duration.ofMillis(300)));
        rig.costOfReading("scan");
        eventually(() -> rig.larder.status().volumes().get(0).usedBytes() == 4 * MIB);

        assertThat(rig.info("warmed").state()).isEqualTo(State.ABSENT);
        assertThat(rig.info("pinned").state()).isEqualTo(State.READY);
        assertThat(rig.costOfReading("pinned")).isZero();
        assertThat(rig.larder.precache().evict("")).isEqualTo(new Tally(1, 4 * MIB, 0));
        rig.restart();
        assertThat(rig.jobs().pinnedFiles()).isZero();
    }

    @Test
    void aLoweredLimitHoldsEvenAgainstPins() throws IOException {
        rig.put("f", 12 * MIB);
        rig.warm("f", PIN);
        rig.open(settings -> settings.cacheSizeBytes(8 * MIB));
        assertThat(rig.larder.status().volumes().get(0).usedBytes()).isLessThanOrEqualTo(8 * MIB);
        assertThat(rig.costOfReading("f")).isPositive();
    }

    @Test
    void aFileThatNeverMatchesIsFetchedThreeTimesAndNotKept() throws IOException {
        rig.put("d/bad", 1000);
        origin.digests(true);
        origin.garbleNext(100);

        WarmReport report = rig.warm("d", PIN);

        assertThat(report.failures()).singleElement().asString().contains("/d/bad", "SHA256");
        assertThat(origin.traffic().bodyBytes()).isEqualTo(3000);
        assertThat(rig.info("d/bad").state()).isEqualTo(State.ABSENT);
        assertThat(rig.jobs().mismatches()).isEqualTo(3);
        assertThat(rig.jobs().reservedBytes()).isZero();
    }

    @ParameterizedTest
    @CsvSource({
        "Digest, adler32=091e01de, adler32=091e01df",
        "Digest, md5=JfnnlDI7RTiF9RgfG2JNCw==, md5=KfnnlDI7RTiF9RgfG2JNCw==",
        "Content-MD5, JfnnlDI7RTiF9RgfG2JNCw==, KfnnlDI7RTiF9RgfG2JNCw=="
    })
    void otherPublishedChecksumsAreCompared(String header, String right, String wrong) throws IOException {
        origin.put("d/right", "123456789".getBytes(StandardCharsets.US_ASCII));
        origin.put("d/wrong", origin.get("d/right"));
        origin.intercept(exchange -> {
            exchange.getResponseHeaders()
                    .set(header, exchange.getRequestURI().getPath().endsWith("right") ? right : wrong);
            return false;
        });
        assertThat(rig.warm("d").failures()).singleElement().asString().contains("/d/wrong");
    }

    @Test
    void forceFetchesOnlyAChangeAndTheMasterStaysUntilTheSwitch() throws IOException {
        rig.put("f", 3 * MIB);
        rig.warm("f");
        origin.resetTraffic();
        rig.warm("f", FORCE);
        assertThat(origin.traffic().bodyBytes()).isZero();

        byte[] second = rig.put("f", 2 * MIB);
        CountDownLatch gate = rig.hold(exchange -> true);
        Precache.Warming warming = rig.start("f", FORCE);
        try (LarderFile opened = rig.larder.open("f")) {
            assertThat(opened.attributes().sizeBytes()).isEqualTo(second.length);
        }
        assertThat(rig.larder.status().volumes().get(0).usedBytes()).isEqualTo(3 * MIB);
        gate.countDown();
        Library.finish(warming);

        assertThat(rig.larder.status().volumes().get(0).usedBytes()).isEqualTo(2 * MIB);
        assertThat(rig.costOfReading("f")).isZero();
    }

    @Test
    void aPinFollowsChangesAndItsMasterIsServedInAnOutage() throws IOException {
        open(settings -> settings.ttl(Duration.ZERO).timeout(Duration.ofSeconds(2)));
        byte[] first = rig.put("f", 3 * MIB);
        rig.warm("f", PIN);
        CountDownLatch gate = rig.hold(exchange -> true);
        byte[] second = rig.put("f", 2 * MIB);
        eventually(() -> rig.jobs().fetching() == 1);

        origin.fault(MockServer.Fault.UNAVAILABLE);
        rig.restart();
        assertThat(rig.read("f")).isEqualTo(first);

        gate.countDown();
        origin.fault(MockServer.Fault.NONE);
        eventually(() -> rig.jobs().reservedBytes() == second.length);
        assertThat(rig.info("f").pinnedFiles()).isOne();
        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.larder.status().volumes().get(0).usedBytes()).isEqualTo(second.length);
    }

    @Test
    void aFileThatChangesUnderItsJobIsFetchedInItsNewVersion() throws IOException {
        rig.put("f", 5 * MIB);
        CountDownLatch gate = rig.hold(exchange -> true);
        Precache.Warming warming = rig.start("f", PIN);
        byte[] second = rig.put("f", 3 * MIB);
        gate.countDown();

        assertThat(Library.finish(warming).bytes()).isEqualTo(second.length);
        assertThat(rig.info("f").checksums()).containsEntry("sha256", Hashes.sha256Hex(second));
        assertThat(rig.jobs().reservedBytes()).isEqualTo(second.length);
    }

    @Test
    void readsGoAheadOfAStalledQueueAndEvictCancelsIt() throws IOException {
        for (int i = 10; i < 50; i++) {
            rig.put("d/" + i, 1000);
        }
        CountDownLatch gate =
                rig.hold(exchange -> !exchange.getRequestURI().getPath().endsWith("49"));
        Precache.Warming warming = rig.start("d", PIN);
        Precache.Warming joined = rig.start("d", PIN);

        assertThat(rig.jobs().fetching()).isEqualTo(16);
        assertThat(rig.jobs().queued()).isEqualTo(24);
        assertThat(rig.info("d/49").state()).isEqualTo(State.QUEUED);
        assertThat(rig.info("d/49").etaSeconds()).isGreaterThan(rig.info("d/26").etaSeconds());
        assertThat(rig.read("d/49")).isEqualTo(origin.get("d/49"));

        rig.larder.precache().evict("d");
        gate.countDown();
        assertThat(Library.finish(warming).failedFiles()).isEqualTo(40);
        assertThat(Library.finish(joined).failedFiles()).isEqualTo(40);
        assertThat(rig.jobs().reservedBytes()).isZero();
        assertThat(rig.larder.status().volumes().get(0).usedBytes()).isZero();
    }

    @Test
    void aRulePrecachesAtTheFirstOpenAndNotAtAStat() throws IOException {
        open(settings -> settings.rule(new Rule("*.db", 0, Long.MAX_VALUE, Set.of(), Set.of(), true, true)));
        rig.put("d/a.db", 3 * MIB);
        rig.put("d/b.db", 3 * MIB);
        rig.put("d/c.txt", 3 * MIB);
        rig.larder.stat("d/b.db");
        rig.larder.open("d/c.txt").close();
        rig.larder.open("d/a.db").close();

        eventually(() -> rig.jobs().ready() == 1);
        assertThat(rig.info("d/a.db").pinnedFiles()).isOne();
        assertThat(origin.traffic().bodyBytes()).isEqualTo(3 * MIB);
    }

    @Test
    void verifyDropsDamageAndTheFileIsNoLongerReady() throws IOException {
        rig.put("f", 3 * MIB);
        rig.warm("f");
        assertThat(rig.larder.precache().verify(soFar -> {})).isEqualTo(new Tally(1, 3 * MIB, 0));
        rig.flipByte("cache", MIB + 7);

        assertThat(rig.larder.precache().verify(soFar -> {}).damaged()).isOne();

        assertThat(rig.info("f").state()).isEqualTo(State.PARTIAL);
        assertThat(rig.costOfReading("f")).isEqualTo(MIB);
        assertThat(rig.info("f").state()).isEqualTo(State.CACHED);
    }

    @Test
    void theScrubFindsDamageAndAPinIsMadeWholeAgain() throws IOException {
        open(settings -> settings.scrub(Duration.ofMillis(100)));
        rig.put("f", 2 * MIB);
        rig.warm("f", PIN);
        origin.resetTraffic();
        rig.flipByte("cache", 7);

        eventually(() -> rig.jobs().ready() == 2);
        assertThat(origin.traffic().bodyBytes()).isEqualTo(MIB);
        assertThat(rig.larder.status().reads().damaged()).isOne();
    }

    @Test
    void aWarmFollowsItsDirectory() throws IOException {
        open(settings -> settings.write(WriteMode.BACK));
        rig.put("d/f", 3 * MIB);
        CountDownLatch fetching = rig.hold(exchange -> true);
        Precache.Warming warming = rig.start("d", PIN);
        Library.eventually(() -> rig.jobs().fetching() == 1);
        rig.larder.changes().rename("d", "e");
        fetching.countDown();

        assertThat(Library.finish(warming).readyFiles()).isOne();
        assertThat(rig.info("e/f").pinnedFiles()).isOne();
        assertThat(rig.costOfReading("e/f")).isZero();
    }

    @Test
    void pinsFollowLocalChangesAndUnsentFilesAreLeftAlone() throws IOException {
        open(settings -> settings.write(WriteMode.BACK).writeDelay(Duration.ofHours(1)));
        rig.put("d/edited", 3 * MIB);
        rig.put("d/moved", MIB);
        rig.put("d/deleted", MIB);
        rig.warm("d", PIN);
        Changes changes = rig.larder.changes();
        changes.delete("d/deleted");
        changes.rename("d/moved", "d/there");
        try (WritableFile edited = changes.open("d/edited");
                WritableFile created = changes.create("d/new", 0644)) {
            for (WritableFile file : List.of(edited, created)) {
                file.write(ByteBuffer.allocate(10), 0);
                file.flush();
            }
        }

        assertThat(rig.jobs().pinnedFiles()).isEqualTo(2);
        assertThat(rig.info("d/there").pinnedFiles()).isOne();
        assertThat(rig.info("d/edited").state()).isEqualTo(State.DIRTY);
        assertThat(rig.larder.precache().checksums("d/edited")).isEmpty();
        assertThat(rig.larder.precache().extendedAttributes("d/new", true)).isEmpty();
        assertThat(rig.warm("d").files()).isOne();

        rig.larder.sync(backlog -> {});
        eventually(
                () -> rig.costOfReading("d/edited") == 0 && rig.info("d/edited").state() == State.READY);
        assertThat(rig.info("d/edited").checksums()).containsEntry("sha256", Hashes.sha256Hex(origin.get("d/edited")));
        assertThat(rig.info("d/edited").pinnedFiles()).isOne();
    }

    @Test
    void evictingAFileWithUnsentChangesLosesNothing() throws IOException {
        open(settings -> settings.write(WriteMode.BACK).writeDelay(Duration.ofHours(1)));
        byte[] data = rig.put("f", 3 * MIB);
        rig.warm("f");
        try (WritableFile file = rig.larder.changes().open("f")) {
            file.write(ByteBuffer.allocate(10), 0);
            file.flush();
        }
        Arrays.fill(data, 0, 10, (byte) 0);

        assertThat(rig.larder.precache().evict("").bytes()).isZero();

        assertThat(rig.larder.sync(backlog -> {})).isEmpty();
        assertThat(origin.get("f")).isEqualTo(data);
    }

    @Test
    void aPinEndsWhenTheOriginDeletesItsFile() throws IOException {
        open(settings -> settings.ttl(Duration.ZERO));
        rig.put("gone", 1000);
        rig.put("kept", 1000);
        rig.warm("", PIN);
        origin.delete("gone");
        eventually(() -> rig.jobs().pinnedFiles() == 1);
        assertThat(rig.info("kept").pinnedFiles()).isOne();
    }

    @Test
    void aFileThatHasJustBeenWrittenIsWarmedOnlyOnce() throws IOException {
        Settings settings = Settings.of(origin.root().toString()).cacheDir(rig.directory("other"));
        try (Larder larder = Larder.open(settings.ttl(Duration.ZERO))) {
            Files.write(origin.file("fresh"), new byte[2000]);
            Library.finish(larder.precache().warm(List.of("fresh"), Set.of()));
            eventually(() -> !larder.stat("fresh").version().provisional());
            assertThat(larder.precache().info("fresh").state()).isEqualTo(State.READY);
        }
    }

    @Test
    void racingWarmsEvictionsAndChangesLeaveNothingHeld() throws Exception {
        for (int i = 0; i < 4; i++) {
            rig.put("d/" + i, i * MIB / 2);
        }
        Queue<Precache.Warming> warms = new ConcurrentLinkedQueue<>();
        List<Callable<Void>> users = new ArrayList<>();
        for (int seed = 0; seed < 3; seed++) {
            Random random = new Random(seed);
            users.add(() -> {
                for (int step = 0; step < 40; step++) {
                    String file = "d/" + random.nextInt(4);
                    String path = random.nextBoolean() ? file : "d";
                    try {
                        switch (random.nextInt(5)) {
                            case 0 -> warms.add(rig.start(path, PIN));
                            case 1 -> warms.add(rig.start(path, FORCE));
                            case 2 -> rig.larder.precache().evict(path);
                            case 3 -> rig.put(file, random.nextInt(2 * MIB));
                            default -> rig.read(file);
                        }
                    } catch (LarderException e) {
                        assertThat(e.reason()).isIn(Reason.STALE, Reason.NO_SPACE);
                    }
                }
                return null;
            });
        }
        ExecutorService threads = Executors.newCachedThreadPool();
        for (Future<Void> user : threads.invokeAll(users)) {
            user.get();
        }
        threads.shutdown();
        for (Precache.Warming warming : warms) {
            Library.finish(warming);
        }

        eventually(() -> {
            rig.larder.precache().evict("");
            return rig.jobs().reservedBytes()
                            + rig.larder.status().volumes().get(0).usedBytes()
                    == 0;
        });
        assertThat(rig.warm("d", FORCE).readyFiles()).isEqualTo(4);
        for (int i = 0; i < 4; i++) {
            assertThat(rig.costOfReading("d/" + i)).isZero();
        }
    }

    @Test
    void measuredRatesSurviveARestart() throws IOException {
        rig.put("first", 1000);
        rig.put("second", 1000);
        origin.delay(Duration.ofMillis(300));
        rig.warm("first");
        rig.restart();
        rig.hold(exchange -> true);
        for (int i = 0; i < 17; i++) {
            rig.put("d/" + i, 1000);
        }
        // A file that waits costs two requests, which without a measurement would be guessed at 20 ms each.
        assertThat(rig.start("d").await(Duration.ZERO).etaSeconds()).isGreaterThan(0.55);
    }
}
