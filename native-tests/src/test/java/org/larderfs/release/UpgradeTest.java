package org.larderfs.release;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import com.sun.net.httpserver.HttpExchange;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.larderfs.Larder;
import org.larderfs.daemon.control.Json;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.ServerProcess;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Status;

/**
 * A release stores one of everything and is killed. Today's code opens all of it, fetches nothing again and uploads the
 * rest. While each runs, its JSON and metrics are collected too, since that needs the same two mounts.
 *
 * <p>Each file has a directory to itself, so that no guess about its neighbours causes traffic.
 */
class UpgradeTest {
    private static final int MIB = 1 << 20;
    private static final String STREAMED = "blocks/streamed";
    private static final String SCATTERED = "journal/scattered";
    private static final String PINNED = "pins/pinned";
    private static final String UNFINISHED = "warm/unfinished";
    private static final String REPLAYED = "replay/replayed";
    private static final String EVICTED = "shared/evicted";
    private static final String RELABELLED = "attributes/relabelled";
    private static final String APPENDED = "writes/appended";
    private static final List<String> FILES = List.of(
            STREAMED, SCATTERED, PINNED, UNFINISHED, REPLAYED, EVICTED, RELABELLED, APPENDED, VectorClient.FILE);

    /** Direct reads, so that the kernel asks for the same bytes whatever its read-ahead is. */
    private static final String SCATTERED_READS = """
            for page in 3 300 600; do
                cmp <(dd if=$M/journal/scattered iflag=direct bs=4096 skip=$page count=1) \\
                    <(dd if=$O/journal/scattered bs=4096 skip=$page count=1)
            done
            """;

    /** In an order in which each leaves what the next needs. */
    private static final List<String> JSON_COMMANDS = List.of(
            "warm mnt/" + PINNED,
            "checksum --chunks mnt/" + PINNED,
            "info mnt/" + PINNED,
            "profile mnt/" + SCATTERED,
            "warm --profile job.profile mnt",
            "verify mnt",
            "sync mnt",
            "evict mnt/" + EVICTED,
            "status mnt");

    private final Map<String, byte[]> contents = new HashMap<>();
    private final CountDownLatch warmMayFinish = new CountDownLatch(1);
    private MockServer origin;
    private Mount mount;
    private String metricsAddress;

    @BeforeEach
    void prepare() throws IOException {
        origin = MockServer.start("dav");
        for (String path : FILES) {
            contents.put(path, random(path, 2 * MIB + MIB / 2));
            origin.put(path, contents.get(path));
        }
        origin.put("listed/name", new byte[1]);
        origin.intercept(this::holdUpTheWarm);
        metricsAddress = "127.0.0.1:" + ServerProcess.freePort();
        mount = new Mount(origin);
        Path home = mount.home();
        mount.options(("--volume " + home + "/fast:64MiB:2 --volume " + home + "/slow:128MiB:1 --shared-tier " + home
                        + "/shared --write back --write-delay 1h --timeout 10m --metrics " + metricsAddress)
                .split(" "));
        Files.createDirectory(home.resolve("shared"));
    }

    @AfterEach
    void cleanUp() throws IOException {
        warmMayFinish.countDown();
        mount.close();
        origin.close();
    }

    @ParameterizedTest
    @MethodSource("org.larderfs.release.Release#commits")
    void whatAKilledReleaseLeftOpensWholeAndItsReportsKeepTheirNames(String commit) throws IOException {
        Release release = Release.of(commit);
        release.run(VectorClient.class, origin.spec(), mount.home().toString());
        mount.launcher(release.launcher().toString()).start();
        fillWithCleanData();
        Set<String> releasedNames = reportedNames();
        leaveUnsentChanges();
        mount.kill();
        assertThat(origin.files("writes")).containsExactly("appended");
        origin.resetTraffic();

        mount.launcher(Mount.LAUNCHER.toString()).start();
        assertCleanDataIsServedFromTheVolumes();
        assertUnsentChangesAreVisible();
        assertThat(downloadedFiles()).as("files fetched again").isSubsetOf(UNFINISHED);
        assertTheSharedTierServes();
        assertThat(reportedNames()).containsAll(releasedNames).hasSizeGreaterThan(200);
        assertTheChangesHaveArrived();
        assertTheWarmFinishes();
        assertThat(mount.stop()).as(mount.log()).isZero();
        assertTheBlobAndTheListingServeAnOutage();
    }

    private boolean holdUpTheWarm(HttpExchange exchange) throws InterruptedException {
        if (exchange.getRequestMethod().equals("GET")
                && exchange.getRequestURI().getPath().endsWith(UNFINISHED)) {
            warmMayFinish.await();
        }
        return false;
    }

    private void fillWithCleanData() throws IOException {
        for (String path : List.of(STREAMED, EVICTED, APPENDED)) {
            assertReads(path);
        }
        sh(SCATTERED_READS + "ls $M/listed");
        mount.larder("warm", "--pin", "mnt/" + PINNED).ok();
        String profile = mount.larder("profile", "mnt/" + SCATTERED).ok();
        Files.writeString(mount.home().resolve("job.profile"), profile.replace(SCATTERED, REPLAYED));
        assertThat(mount.larder("warm", "--no-wait", "mnt/" + UNFINISHED).status())
                .isEqualTo(75);
        await().atMost(Result.TIMEOUT).until(() -> downloadedFiles().contains(UNFINISHED));
    }

    private Set<String> reportedNames() throws IOException {
        Set<String> names = new TreeSet<>();
        for (String command : JSON_COMMANDS) {
            names.addAll(Reports.jsonFields(mount, command));
        }
        names.addAll(Reports.metrics(metricsAddress));
        return names;
    }

    /** The last close also commits the records of all clean data. */
    private void leaveUnsentChanges() throws IOException {
        Files.write(mount.home().resolve("new"), random("new", MIB + 5));
        sh("""
                chmod 600 $M/attributes/relabelled
                touch -d @1000000000 $M/attributes/relabelled
                printf 'the end' >> $M/writes/appended
                printf 'saved by an editor' > $M/writes/temporary
                mv $M/writes/temporary $M/writes/renamed
                : > $M/writes/empty
                cp new $M/writes/new
                """);
        byte[] start = contents.get(APPENDED);
        contents.put(
                APPENDED,
                ByteBuffer.allocate(start.length + 7)
                        .put(start)
                        .put("the end".getBytes())
                        .array());
        contents.put("writes/renamed", "saved by an editor".getBytes());
        contents.put("writes/empty", new byte[0]);
        contents.put("writes/new", random("new", MIB + 5));
    }

    private void assertCleanDataIsServedFromTheVolumes() throws IOException {
        assertThat(mount.larder("profile", "mnt/" + VectorClient.FILE).ok()).contains("2000000\t300\t");
        assertReads(STREAMED);
        assertReads(PINNED);
        sh(SCATTERED_READS + SCATTERED_READS.replace(SCATTERED, REPLAYED));
        PathReport pinned = Json.read(
                PathReport.class,
                mount.larder("info", "--json", "mnt/" + PINNED).ok());
        assertThat(pinned.state()).isEqualTo(PathReport.State.READY);
        assertThat(pinned.pinnedFiles()).isEqualTo(1);
        assertThat(pinned.places())
                .filteredOn(place -> place.bytes() == pinned.sizeBytes())
                .extracting(PathReport.Place::tier)
                .containsExactlyInAnyOrder("1", "2");
        Status status = mount.status();
        assertThat(status.reads().damaged()).isZero();
        assertThat(status.shared().hits())
                .as("reads that only the shared tier could serve")
                .isZero();
    }

    private void assertUnsentChangesAreVisible() throws IOException {
        for (String name : List.of("appended", "renamed", "empty", "new")) {
            assertReads("writes/" + name);
        }
        assertThat(Files.getPosixFilePermissions(mount.file(RELABELLED)))
                .isEqualTo(PosixFilePermissions.fromString("rw-------"));
        assertThat(Files.getLastModifiedTime(mount.file(RELABELLED)))
                .isEqualTo(FileTime.fromMillis(1_000_000_000_000L));
    }

    private void assertTheSharedTierServes() throws IOException {
        assertReads(EVICTED);
        assertThat(mount.status().shared().hits()).isPositive();
        assertThat(downloadedFiles()).doesNotContain(EVICTED);
    }

    /** {@code larder sync} was among the commands with JSON. */
    private void assertTheChangesHaveArrived() throws IOException {
        assertThat(origin.files("writes")).containsExactly("appended", "empty", "new", "renamed");
        for (String name : origin.files("writes")) {
            assertSame("writes/" + name, origin.get("writes/" + name));
        }
        assertThat(mount.status().writes().conflicts()).isZero();
        assertThat(downloadedFiles()).as("files fetched again").isSubsetOf(UNFINISHED);
    }

    private void assertTheWarmFinishes() throws IOException {
        long readyBefore = mount.status().jobs().ready();
        warmMayFinish.countDown();
        await().atMost(Result.TIMEOUT).until(() -> mount.status().jobs().ready() > readyBefore);
        origin.resetTraffic();
        assertReads(UNFINISHED);
        assertThat(downloadedFiles()).isEmpty();
    }

    private void assertTheBlobAndTheListingServeAnOutage() throws IOException {
        origin.fault(MockServer.Fault.RESET);
        try (Larder larder =
                Larder.open(VectorClient.settings(origin.spec(), mount.home()).timeout(Duration.ofMillis(200)))) {
            byte[] content = contents.get(VectorClient.FILE);
            ByteBuffer expected = ByteBuffer.allocate(5300);
            VectorClient.RANGES.forEach(range -> expected.put(content, (int) range.offset(), (int) range.length()));
            assertThat(VectorClient.read(larder)).isEqualTo(expected.array());
            assertThat(larder.list("listed")).extracting(DirectoryEntry::name).containsExactly("name");
        }
    }

    private Set<String> downloadedFiles() {
        Set<String> paths = new TreeSet<>();
        origin.requests().stream()
                .filter(request -> request.method().equals("GET"))
                .forEach(request -> paths.add(request.path().substring(1)));
        return paths;
    }

    private void sh(String script) throws IOException {
        mount.sh(script).ok();
    }

    private void assertReads(String path) throws IOException {
        assertSame(path, Files.readAllBytes(mount.file(path)));
    }

    private void assertSame(String path, byte[] found) {
        assertThat(Arrays.mismatch(found, contents.get(path)))
                .as("first wrong byte of %s", path)
                .isEqualTo(-1);
    }

    private static byte[] random(String seed, int length) {
        byte[] bytes = new byte[length];
        new Random(seed.hashCode()).nextBytes(bytes);
        return bytes;
    }
}
