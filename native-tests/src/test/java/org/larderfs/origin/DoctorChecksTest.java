package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Random;
import java.util.UUID;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.doctor.CheckResults;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.CheckResults.Grade;
import org.larderfs.internal.doctor.Promise;
import org.larderfs.internal.doctor.Topic;
import org.larderfs.internal.engine.Checkup;
import org.larderfs.model.VolumeSpec;
import org.larderfs.servers.Apache;
import org.larderfs.servers.Caddy;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.PythonServer;
import org.larderfs.servers.Rclone;
import org.larderfs.servers.S3Mock;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.Sabre;
import org.larderfs.servers.ServerProcess;
import org.larderfs.servers.TestOrigin;
import org.larderfs.servers.Xrootd;

/** What {@code larder doctor} finds on good and bad origins, and what it asks of them. */
class DoctorChecksTest {
    private static final int MIB = 1 << 20;
    private static final List<String> FILES = List.of("README", "set/large.bin");

    @TempDir
    Path home;

    private CheckResults results;

    @Test
    void onlyReadsAndTakesABoundedPartOfAHugeFile() throws IOException {
        try (Nginx server = Nginx.start("dav")) {
            fill(server);
            try (var huge = new RandomAccessFile(server.file("set/large.bin").toFile(), "rw")) {
                huge.setLength(1L << 36);
            }
            examine(server, false);

            assertThat(results.hasFailures()).isFalse();
            assertThat(said(Topic.RANGES, Grade.OK)).contains("/set/large.bin", "several in one request");
            assertThat(said(Topic.VERSIONS, Grade.WARNING)).contains("the size and the time in whole seconds");
            assertThat(said(Topic.THROUGHPUT, null)).contains("with 8 at once");
            assertThat(fulfilmentOf(Promise.DURABILITY)).isEqualTo(Fulfilment.UNKNOWN);
            assertThat(server.requests()).hasSizeLessThan(30).allMatch(line -> line.matches("(GET|HEAD|PROPFIND) .*"));
            assertThat(server.traffic().bodyBytes()).isBetween(64L << 10, 49L * MIB);
            assertThat(home).isEmptyDirectory();

            examine(server, true);
            assertThat(said(Topic.WRITES, Grade.OK)).contains("renamed");
            assertThat(said(Topic.CONDITIONS, Grade.WARNING)).contains("not a new version");
            assertThat(fulfilmentOf(Promise.DURABILITY)).isEqualTo(Fulfilment.LIMITED);
            assertThat(server.files("")).isEqualTo(FILES);
        }
    }

    @Test
    void aLargeWebIndexCostsFewRequests() throws IOException {
        try (Nginx server = Nginx.start("http")) {
            for (int i = 0; i < 900; i++) {
                server.put("d" + i % 30 + "/f" + i, new byte[100]);
            }
            examine(server, false);

            assertThat(said(Topic.LISTING, Grade.OK)).contains("30 entries");
            assertThat(said(Topic.VERSIONS, Grade.WARNING)).contains("an ETag that is made of the size and the time");
            assertThat(said(Topic.THROUGHPUT, Grade.SKIPPED)).contains("--sample");
            assertThat(fulfilmentOf(Promise.DURABILITY)).isEqualTo(Fulfilment.NOT_APPLICABLE);
            assertThat(server.requests()).hasSizeLessThan(60);
        }
    }

    @Test
    void aServerWithoutRangesLimitsThePromiseToFetchOnlyWhatIsNeeded() throws IOException {
        try (PythonServer server = PythonServer.start()) {
            examine(fill(server), false);

            assertThat(said(Topic.RANGES, Grade.WARNING)).contains("ignores them", "larder warm");
            assertThat(said(Topic.THROUGHPUT, null)).contains("one request").doesNotContain("at once");
            assertThat(fulfilmentOf(Promise.ONLY_WHAT_IS_NEEDED)).isEqualTo(Fulfilment.LIMITED);
            assertThat(fulfilmentOf(Promise.RIGHT_BYTES)).isEqualTo(Fulfilment.HOLDS);
        }
    }

    @Test
    void aServerWithoutValidatorsShowsOnlyChangesOfSize() throws IOException {
        try (Nginx server = Nginx.start("http", "etag off; add_header Last-Modified ''; max_ranges 1;")) {
            examine(fill(server), false);

            assertThat(said(Topic.VERSIONS, Grade.WARNING)).contains("the size alone");
            assertThat(said(Topic.RANGES, Grade.OK)).contains("only one in a request");
            assertThat(fulfilmentOf(Promise.ONE_VERSION)).isEqualTo(Fulfilment.LIMITED);
        }
    }

    @Test
    void tagsThatNeverRepeatAndRangesWithOtherBytesFail() throws IOException {
        try (MockServer server = MockServer.start("http")) {
            fill(server);
            server.garbleNext(1);
            examine(server, false);
            assertThat(said(Topic.RANGES, Grade.FAILED)).contains("different bytes");
            assertThat(fulfilmentOf(Promise.RIGHT_BYTES)).isEqualTo(Fulfilment.BROKEN);

            server.etags((method, tag) -> '"' + UUID.randomUUID().toString() + '"');
            examine(server, false);
            assertThat(said(Topic.VERSIONS, Grade.FAILED)).contains("another version");
            assertThat(fulfilmentOf(Promise.ONE_VERSION)).isEqualTo(Fulfilment.UNKNOWN);
        }
    }

    @Test
    void aRefusedLoginOrADeadServerEndsTheChecks() throws IOException {
        try (MockServer server = MockServer.start("dav")) {
            server.intercept(exchange -> MockServer.reply(exchange, 401, ""));
            examine(server, true);
            assertThat(said(Topic.LOGIN, Grade.FAILED)).contains("401");
            assertThat(server.requests()).hasSize(1);
        }
        examine(Settings.of("dav://127.0.0.1:" + ServerProcess.freePort() + "/"), Map.of(), true);
        assertThat(said(Topic.LOGIN, Grade.FAILED)).contains("refused");
        assertThat(results.remarks()).extracting(CheckResults.Remark::check).containsOnly(Topic.CACHE, Topic.LOGIN);
        assertThat(fulfilmentOf(Promise.RIGHT_BYTES)).isEqualTo(Fulfilment.UNKNOWN);
    }

    @Test
    void findsOutWhetherAnS3StoreHonoursConditions() throws IOException {
        try (S3Mock store = new S3Mock()) {
            examine(fill(store), true);
            assertThat(said(Topic.CONDITIONS, Grade.WARNING)).contains("ignores them");

            store.honourConditions();
            examine(store, true);
            assertThat(said(Topic.CONDITIONS, Grade.OK)).contains("refuses");
            assertThat(store.files("")).isEqualTo(FILES);
        }
    }

    @Test
    void aTrialThatFailsStillCleansUpOrNamesWhatIsLeft() throws IOException {
        try (S3Mock store = new S3Mock()) {
            fill(store)
                    .fault(call ->
                            refuse(call, call.exchange.getRequestHeaders().containsKey("x-amz-copy-source")));
            examine(store, true);
            assertThat(said(Topic.WRITES, Grade.FAILED)).doesNotContain("left at the origin");
            assertThat(store.files("")).isEqualTo(FILES);

            store.fault(call -> refuse(call, call.exchange.getRequestMethod().equals("DELETE")));
            examine(store, true);
            String left = store.files("").get(1);
            assertThat(said(Topic.WRITES, Grade.FAILED)).contains("is left at the origin", "delete " + left);
        }
    }

    @Test
    void volumesThatTogetherExceedTheirDiskOrLieInMemoryAreNamed() throws IOException {
        Path memory = Path.of("/dev/shm");
        long size = memory.toFile().getUsableSpace() * 2 / 3;
        Path absent = memory.resolve("larder-" + UUID.randomUUID());
        Settings settings = Settings.of(
                        Files.createDirectory(home.resolve("origin")).toString())
                .volume(new VolumeSpec(absent.resolve("a"), size, OptionalInt.empty()))
                .volume(new VolumeSpec(absent.resolve("b"), size, OptionalInt.empty()));
        examine(settings, Map.of(), false);

        assertThat(said(Topic.CACHE, Grade.WARNING))
                .contains("is in memory", absent.resolve("b") + " fills")
                .doesNotContain(absent.resolve("a") + " fills");
        assertThat(fulfilmentOf(Promise.OUTAGE)).isEqualTo(Fulfilment.LIMITED);
        assertThat(absent).doesNotExist();
    }

    @Test
    void readsAnXrootdServer() throws IOException {
        try (Xrootd server = Xrootd.start()) {
            examine(fill(server), false);

            assertThat(results.hasFailures()).isFalse();
            assertThat(said(Topic.RANGES, Grade.OK)).contains("several in one request");
            assertThat(said(Topic.CHECKSUMS, Grade.OK)).contains("ADLER32");
            assertThat(server.traffic().bodyBytes()).isBetween(64L << 10, 7L * MIB);
        }
    }

    @Test
    @Tag("long")
    void aReplyThatTricklesForEverIsCutOff() throws IOException {
        try (MockServer server = MockServer.start("http")) {
            server.intercept(exchange -> {
                if (exchange.getRequestMethod().equals("HEAD")) {
                    return false;
                }
                exchange.getResponseHeaders().add("Content-Type", "text/html");
                exchange.sendResponseHeaders(200, 0);
                for (OutputStream out = exchange.getResponseBody(); ; Thread.sleep(100)) {
                    out.write(' ');
                    out.flush();
                }
            });
            examine(server.settings().timeout(Duration.ofSeconds(2)), Map.of(), false);
            assertThat(said(Topic.LISTING, Grade.FAILED)).contains("did not end within 10 s");
        }
    }

    @Test
    @Tag("long")
    void anOriginThatIsSlowerThanAValidationLimitsThePromiseOfVersions() throws IOException {
        try (MockServer server = MockServer.start("dav")) {
            fill(server).delay(Duration.ofMillis(2100));
            examine(server, false);

            assertThat(results.hasFailures()).isFalse();
            assertThat(said(Topic.LATENCY, Grade.WARNING)).contains("--offline never");
            assertThat(fulfilmentOf(Promise.ONE_VERSION)).isEqualTo(Fulfilment.LIMITED);
        }
    }

    @Test
    @Tag("long")
    void triesWritesOnRealServers() throws IOException {
        expectConditions(new S3Proxy(), Grade.OK);
        expectConditions(Apache.start("dav"), Grade.OK);
        expectConditions(Nginx.start("davs"), Grade.WARNING);
        expectConditions(Sabre.start(), Grade.WARNING);
        expectConditions(Rclone.start(), Grade.WARNING);
        expectConditions(Xrootd.startHttpDoor(), Grade.WARNING);
        try (Caddy server = Caddy.start()) {
            examine(fill(server), true);
            assertThat(said(Topic.WRITES, Grade.FAILED)).contains("read-only");
        }
    }

    private void expectConditions(TestOrigin started, Grade grade) throws IOException {
        try (TestOrigin server = started) {
            examine(fill(server), true);
            assertThat(results.hasFailures()).as("%s", results.remarks()).isFalse();
            assertThat(said(Topic.CONDITIONS, grade)).contains("server");
            assertThat(server.files("")).isEqualTo(FILES);
        }
    }

    private static boolean refuse(S3Mock.Call call, boolean refused) throws IOException {
        if (refused) {
            call.refuse(403, "AccessDenied");
        }
        return refused;
    }

    private static <T extends TestOrigin> T fill(T origin) throws IOException {
        byte[] content = new byte[3 * MIB];
        new Random(1).nextBytes(content);
        origin.put(FILES.get(0), "Read me.".getBytes(StandardCharsets.UTF_8));
        origin.put(FILES.get(1), content);
        return origin;
    }

    private void examine(TestOrigin origin, boolean write) throws IOException {
        examine(origin.settings(), origin.environment(), write);
    }

    private void examine(Settings settings, Map<String, String> environment, boolean write) throws IOException {
        results = new CheckResults(remark -> {});
        try (Checkup checkup =
                Checkup.open(OriginAccess.within(settings.cacheDir(home.resolve("cache")), environment), results)) {
            checkup.checkDisks();
            checkup.checkReading(null);
            checkup.checkWriting(write);
        }
    }

    /** The texts and advice of a check, which must have remarks of that grade. Null stands for any grade. */
    private String said(Topic check, Grade grade) {
        String text = results.remarks().stream()
                .filter(remark -> remark.check() == check && (grade == null || remark.grade() == grade))
                .map(remark -> remark.text() + " " + remark.advice())
                .collect(Collectors.joining("\n"));
        assertThat(text).as("%s %s in %s", check, grade, results.remarks()).isNotEmpty();
        return text;
    }

    private Fulfilment fulfilmentOf(Promise promise) {
        return results.promises().get(promise.ordinal()).fulfilment();
    }
}
