package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.zip.CRC32C;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.daemon.control.InfoHandler;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.internal.util.Hashes;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.PathReport;

/** Tiers and the precache on real mounts. */
class WarmTest {
    private static final int MIB = 1 << 20;

    private final MockServer origin = MockServer.start("http");

    WarmTest() throws IOException {}

    @AfterEach
    void close() throws IOException {
        origin.close();
    }

    private byte[] put(String path, int sizeBytes) throws IOException {
        byte[] data = new byte[sizeBytes];
        new SplittableRandom(path.hashCode()).nextBytes(data);
        origin.put(path, data);
        return data;
    }

    private static PathReport info(Mount mount, String path) throws IOException {
        return mount.call(InfoHandler.COMMAND, new InfoHandler.InfoArguments(List.of(path)))
                .get(0);
    }

    private static void eventually(Callable<Boolean> condition) {
        Awaitility.await().atMost(Duration.ofMinutes(1)).until(condition);
    }

    @Test
    void anEmptiedFastVolumeIsFilledAgainWithoutTheOrigin() throws IOException {
        put("f", 8 * MIB);
        try (Mount mount = Mount.of(origin, "--volume", "fast:16M:9", "--volume", "slow:64M:1", "--ttl", "forever")) {
            mount.sh("cmp $O/f $M/f").ok();
            mount.call(SyncHandler.COMMAND, "");
            assertThat(info(mount, "f").places())
                    .extracting(PathReport.Place::bytes)
                    .startsWith(8L * MIB, 8L * MIB);

            mount.stop();
            mount.sh("rm -r fast/*").ok();
            mount.start();
            assertThat(info(mount, "f").places())
                    .extracting(PathReport.Place::bytes)
                    .startsWith(0L, 8L * MIB);
            origin.resetTraffic();
            mount.sh("cmp $O/f $M/f").ok();
            mount.call(SyncHandler.COMMAND, "");

            assertThat(origin.requests()).isEmpty();
            assertThat(info(mount, "f").places())
                    .extracting(PathReport.Place::bytes)
                    .startsWith(8L * MIB, 8L * MIB);
        }
    }

    @Test
    void aWarmedTreeIsRightDespiteAGarbledReplyAndWorksOffline() throws IOException {
        byte[] large = put("top/d/large", 5 * MIB + 3);
        put("top/d/empty", 0);
        put("top/d/a/b/50% größe", 70_000);
        Files.createDirectory(origin.file("top/d/hollow"));
        put("top/other", 10);
        origin.digests(true);
        origin.garbleNext(1);
        try (Mount mount = Mount.of(origin, "--timeout", "3s")) {
            assertThat(mount.larder("warm", "mnt/top/d").ok()).startsWith("3 files ready, 5.1 MiB");
            assertThat(mount.log()).containsOnlyOnce("Checksum mismatch");

            origin.fault(MockServer.Fault.UNAVAILABLE);
            mount.restart();

            mount.sh("diff -r $O/top/d $M/top/d; ! cat $M/top/other").ok();
            assertThat(mount.sh("getfattr -d $M/top/d/large").ok())
                    .contains("user.checksum.sha256=\"" + Hashes.sha256Hex(large), "user.origin.etag=");
        }
    }

    @Test
    void aWorkingSetKeepsItsPlaceThroughAScanAndARestart() throws IOException {
        put("set", 32 * MIB);
        try (Mount mount = Mount.of(origin, "--cache-size", "128M")) {
            mount.sh("truncate -s 256M $O/scan1 $O/scan2; touch -d yesterday $O/scan?")
                    .ok();
            mount.sh("for i in 1 2 3; do cmp $O/set $M/set; done; cat $M/scan1 >/dev/null")
                    .ok();
            mount.restart();
            mount.sh("cat $M/scan2 >/dev/null").ok();
            origin.resetTraffic();

            mount.sh("cmp $O/set $M/set").ok();

            assertThat(origin.traffic().bodyBytes()).isLessThanOrEqualTo(32 * MIB / 5);
        }
    }

    @Test
    void aKillDuringAWarmLosesNoFinishedBlock() throws IOException {
        put("f", 24 * MIB);
        CountDownLatch gate = new CountDownLatch(1);
        origin.intercept(exchange -> {
            String range = exchange.getRequestHeaders().getFirst("Range");
            if (range != null && Long.parseLong(range.replaceAll("bytes=|-.*", "")) >= 16 * MIB) {
                gate.await();
            }
            return false;
        });
        try (Mount mount = Mount.of(origin)) {
            Result queued = mount.larder("warm", "--no-wait", "--pin", "mnt/f");
            assertThat(queued.status()).isEqualTo(75);
            assertThat(queued.out()).contains("Queued 1 file", "ETA ");
            eventually(() -> info(mount, "f").cachedBytes() == 16 * MIB);
            assertThat(mount.larder("status", "mnt").ok()).containsPattern("ETA \\S+, /f\n");
            // Joins the warm. What its report shows is on record.
            assertThat(mount.larder("warm", "--no-wait", "--pin", "--json", "mnt/f")
                            .out())
                    .contains("\"cachedBytes\":" + 16 * MIB);

            mount.kill();
            origin.intercept(exchange -> false);
            origin.resetTraffic();
            mount.start();

            eventually(() -> info(mount, "f").state() == PathReport.State.READY);
            assertThat(info(mount, "f").pinnedFiles()).isOne();
            mount.sh("cmp $O/f $M/f").ok();
            assertThat(origin.traffic().bodyBytes()).isEqualTo(8 * MIB);
        }
    }

    @Test
    void theCommandsReportAndRefuse() throws IOException {
        byte[] data = put("f", 2 * MIB + 10);
        put("large", 17 * MIB);
        origin.digests(true);
        try (Mount mount = Mount.of(origin, "--cache-size", "16M")) {
            assertThat(mount.sh("getfattr --only-values -n user.checksum.sha256 $M/f")
                            .ok())
                    .isEqualTo(Hashes.sha256Hex(data));
            assertThat(mount.sh("getfattr -n user.nothing $M/f").err()).contains("No such attribute");
            assertThat(mount.larder("checksum", "mnt/f", "--range", "5-104").ok())
                    .startsWith(Hashes.sha256Hex(Arrays.copyOfRange(data, 5, 105)));
            assertThat(origin.traffic().bodyBytes()).isEqualTo(100);

            mount.sh("$L checksum $M/f | sha256sum --check").ok();
            CRC32C last = new CRC32C();
            last.update(data, 2 * MIB, 10);
            assertThat(mount.larder("checksum", "mnt/f", "--chunks", "--range", "2097153-")
                            .ok())
                    .isEqualTo(String.format("%08x  2097152-2097161%n", last.getValue()));
            assertThat(mount.larder("info", "mnt/f", "mnt").ok())
                    .contains("READY", Hashes.sha256Hex(data) + ", verified", "[" + "#".repeat(64) + "]", "1 ready");
            assertThat(mount.larder("warm", "mnt/large").refused(1)).contains("needs 17.0 MiB", "room for 14.0 MiB");
            assertThat(mount.larder("warm", "mnt/missing").refused(1)).contains("/missing");
            assertThat(mount.larder("checksum", "mnt/f", "--range", "9-3").refused(2))
                    .contains("not a range");
            assertThat(mount.larder("verify", "mnt").ok()).contains("2.0 MiB of 1 file: nothing is damaged");
            assertThat(mount.larder("evict", "mnt").ok()).startsWith("Dropped 2.0 MiB of 1 file");
            assertThat(mount.status().volumes().get(0).usedBytes()).isZero();
        }
    }
}
