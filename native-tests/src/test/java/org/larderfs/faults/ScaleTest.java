package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.assertj.core.api.ThrowingConsumer;
import org.junit.jupiter.api.Assertions;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Larder;
import org.larderfs.Library;
import org.larderfs.Settings;
import org.larderfs.faults.Damage.Part;
import org.larderfs.internal.block.ZeroBlocks;
import org.larderfs.model.Attributes;
import org.larderfs.model.WriteMode;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Nginx;

/** Many objects and large ones. Memory and counts are asserted; times are printed. */
class ScaleTest {
    private static final int CONTENTS = 1009;
    private static final int PER_DIRECTORY = 1000;
    private static final long GIB = 1L << 30;

    /** A tenth of the objects are in one directory. */
    @Tag("long")
    @ParameterizedTest
    @ValueSource(ints = {100_000, 1_000_000})
    void manyObjectsAreWalkedCachedAndRestoredInBoundedMemory(int count) throws Exception {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin, "--ttl", "1h", "--cache-size", "5GiB")) {
            populate(origin, count);
            Footprint daemon = new Footprint(mount);
            mount.environment("LARDER_JAVA_OPTS", "-Xmx192m").start();
            List<Long> heaps = new ArrayList<>();
            for (int walk = 0; walk < 3; walk++) {
                timed(
                        count,
                        "find",
                        daemon,
                        () -> assertThat(Result.of(mount.shell("find $M -type f | wc -l"), Duration.ofMinutes(15))
                                        .ok()
                                        .strip())
                                .isEqualTo("" + count));
                heaps.add(daemon.heapMebibytes());
            }
            assertThat(heaps.get(2)).as("the last of the heaps %s", heaps).isLessThan(heaps.get(0) + 16);

            // Most are cached through the library, which is quicker. The daemon adds the rest, and then holds them all.
            assertThat(mount.stop()).isZero();
            try (Larder larder = Larder.open(origin.settings()
                    .cacheDir(mount.cache())
                    .cacheSizeBytes(5 * GIB)
                    .ttl(Settings.FOREVER))) {
                read(Access.to(larder), count, count / 10, count, 1);
            }
            Access access = Access.to(mount);
            timed(count, "start", daemon, mount.environment("LARDER_JAVA_OPTS", "")::start);
            assertThat(daemon.peakMebibytes())
                    .as("peak resident size after the start")
                    .isLessThan(256);
            timed(count, "cold reads of the wide directory", daemon, () -> read(access, count, 0, count / 10, 1));
            System.out.printf(
                    "%d objects: heap %d MiB, tracking data %d MiB%n",
                    count, daemon.heapMebibytes(), mount.status().trackingBytes() >> 20);
            assertThat(mount.status().volumes().get(0).usedBytes()).isEqualTo(4096L * count);
            assertThat(mount.status().origin().requests()).isLessThan(4L * count / 10);

            // A kill may forget the last second.
            Thread.sleep(3000);
            mount.kill();
            timed(count, "start after a kill", daemon, mount::start);
            timed(count, "warm reads of every 37th", daemon, () -> read(access, count, 0, count, 37));
            assertThat(mount.status().origin().bytesFetched()).isZero();
        }
    }

    /** Ten terabytes of zeros, of which only the records are written: the volume's file is one hole. */
    @Tag("long")
    @ParameterizedTest
    @ValueSource(ints = {1_000_000, 10_000_000})
    void manyBlocksAreRestoredInBoundedMemory(int count) throws Exception {
        int fileBlocks = 1000;
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin, "--cache-size", "12TiB")) {
            Map<String, Attributes> files = new LinkedHashMap<>();
            for (int i = 0; i < count / fileBlocks; i++) {
                try (RandomAccessFile file =
                        new RandomAccessFile(origin.file("f" + i).toFile(), "rw")) {
                    file.setLength((long) fileBlocks * MIB);
                }
            }
            Settings settings = origin.settings().cacheDir(mount.cache()).ttl(Duration.ZERO);
            try (Larder larder = Larder.open(settings)) {
                String last = "f" + (count / fileBlocks - 1);
                Library.eventually(() -> !larder.stat(last).version().provisional());
                for (int i = 0; i < count / fileBlocks; i++) {
                    files.put("f" + i, larder.stat("f" + i));
                }
            }
            ZeroBlocks.record(mount.cache(), files);

            Footprint daemon = new Footprint(mount);
            long start = System.nanoTime();
            mount.environment("LARDER_JAVA_OPTS", "").start();
            double seconds = (System.nanoTime() - start) / 1e9;
            double cpuSeconds =
                    mount.daemon().info().totalCpuDuration().orElseThrow().toMillis() / 1e3;
            for (int i = 0; i < count / fileBlocks; i += 37) {
                try (Access.Handle file = Access.to(mount).open("f" + i, false)) {
                    assertThat(file.read((long) (i % fileBlocks) * MIB, 100)).containsOnly(0);
                }
            }
            System.out.printf(
                    "%d blocks: start in %.1f s with %.1f s of CPU, peak resident %d MiB, tracking data %d MiB%n",
                    count,
                    seconds,
                    cpuSeconds,
                    daemon.peakMebibytes(),
                    mount.status().trackingBytes() >> 20);
            assertThat(mount.status().volumes().get(0).usedBytes()).isEqualTo((long) count * MIB);
            assertThat(mount.status().origin().bytesFetched()).isZero();
            assertThat(daemon.peakMebibytes()).isLessThan(256L * count / 1_000_000);
        }
    }

    private static String name(int number, int count) {
        return (number < count / 10 ? "wide" : "d" + number / PER_DIRECTORY) + "/object-" + number;
    }

    private static void populate(DirectoryTestOrigin origin, int count) throws IOException {
        for (int i = 0; i < CONTENTS; i++) {
            Files.write(origin.home().resolve("content" + i), Bytes.of(i, 100));
        }
        for (int i = 0; i < count; i++) {
            Path file = origin.root().resolve(name(i, count));
            if (i % PER_DIRECTORY == 0) {
                Files.createDirectories(file.getParent());
            }
            // Links save time and room. But they share the kernel's pages, so files that the mount must cache are
            // copies.
            Path content = origin.home().resolve("content" + i % CONTENTS);
            if (i < count / 10) {
                Files.copy(content, file);
            } else {
                Files.createLink(file, content);
            }
        }
    }

    private static void read(Access access, int count, int from, int to, int stride) throws Exception {
        int share = (to - from) / 4;
        Crew.together(4, part -> {
            for (int i = from + part * share; i < from + (part + 1) * share; i += stride) {
                try (Access.Handle file = access.open(name(i, count), false)) {
                    Bytes.assertSame(name(i, count), file.read(0, 100), Bytes.of(i % CONTENTS, 100));
                }
            }
        });
    }

    private static void timed(int count, String what, Footprint daemon, Executable work) throws IOException {
        long start = System.nanoTime();
        Assertions.assertDoesNotThrow(work);
        System.out.printf(
                "%d objects: %s in %.1f s, peak resident %d MiB%n",
                count, what, (System.nanoTime() - start) / 1e9, daemon.peakMebibytes());
        assertThat(daemon.peakMebibytes())
                .as("peak resident size after %s", what)
                .isLessThan(512);
    }

    @Test
    void offsetsBeyondFourGibibytesAreReadAndWritten(@TempDir Path cache) throws IOException {
        try (Nginx server = Nginx.start("dav")) {
            long from = 4 * GIB - 2 * MIB;
            byte[] content = Bytes.of(1, 4 * MIB);
            sparse(server, 5 * GIB, file -> file.write(ByteBuffer.wrap(content), from));
            Settings settings =
                    server.settings().cacheDir(cache).write(WriteMode.BACK).writeDelay(Duration.ofHours(1));
            for (int run = 0; run < 2; run++) {
                try (Larder larder = Larder.open(settings);
                        Access.Handle file = Access.to(larder).open("huge", true)) {
                    assertThat(file.size()).isEqualTo(5 * GIB);
                    Bytes.assertSame("a scattered read", file.read(4 * GIB - 50, 100), Bytes.of(1, 2 * MIB - 50, 100));
                    Bytes.assertSame("whole blocks", file.read(from, content.length), content);
                    System.arraycopy(Bytes.of(2, 100), 0, content, 3 * MIB, 100);
                    file.write(from + 3 * MIB, Bytes.of(2, 100));
                }
            }
        }
    }

    @Tag("long")
    @Test
    void anObjectOfFiveGibibytesStreamsThroughASmallCache() throws IOException {
        try (Nginx server = Nginx.start("http");
                Mount mount = Mount.of(server, "--cache-size", "256MiB")) {
            stamped(server, 5 * 1024);
            mount.sh("cmp $O/huge $M/huge").ok();
            assertThat(mount.status().origin().bytesFetched()).isBetween(5 * GIB, 5 * GIB + GIB / 4);
            assertThat(new Footprint(mount).peakMebibytes()).isLessThan(512);
        }
    }

    @Tag("long")
    @Test
    void aJournalOverTwoGibibytesServesAfterARestart(@TempDir Path cache) throws IOException {
        int blocks = 2300;
        int length = 1_000_000;
        try (Nginx server = Nginx.start("http")) {
            stamped(server, blocks);
            for (int run = 0; run < 2; run++) {
                try (Larder larder =
                        Larder.open(server.settings().cacheDir(cache).cacheSizeBytes(3 * GIB))) {
                    // A descriptor for each read, and none at the start of the file, so that no stream arises.
                    for (int block = 1; block < blocks; block++) {
                        try (Access.Handle file = Access.to(larder).open("huge", false)) {
                            Bytes.assertSame(
                                    "block " + block,
                                    file.read((long) block * MIB, length),
                                    Arrays.copyOf(Bytes.of(block, 100), length));
                        }
                    }
                    assertThat(larder.status().origin().bytesFetched())
                            .isEqualTo(run == 0 ? (blocks - 1L) * length : 0);
                }
            }
            assertThat(Files.size(Part.JOURNAL.filesIn(cache).get(0))).isGreaterThan(2 * GIB);
        }
    }

    /** Each block starts with bytes of its own. */
    private static void stamped(DirectoryTestOrigin origin, int blocks) throws IOException {
        sparse(origin, (long) blocks * MIB, file -> {
            for (int block = 0; block < blocks; block++) {
                file.write(ByteBuffer.wrap(Bytes.of(block, 100)), (long) block * MIB);
            }
        });
    }

    private static void sparse(DirectoryTestOrigin origin, long size, ThrowingConsumer<FileChannel> fill)
            throws IOException {
        try (RandomAccessFile file = new RandomAccessFile(origin.file("huge").toFile(), "rw")) {
            file.setLength(size);
            fill.accept(file.getChannel());
        }
        Files.setLastModifiedTime(origin.file("huge"), FileTime.fromMillis(1_000_000_000_000L));
    }
}
