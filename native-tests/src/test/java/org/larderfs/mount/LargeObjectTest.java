package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.security.MessageDigest;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.SplittableRandom;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.servers.Nginx;

/** Only what is needed is fetched, and the size limit holds. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class LargeObjectTest {
    private static final long SIZE_BYTES = 512 << 20;
    private static final long MTIME_SECONDS = 1_600_000_000;

    private Nginx server;

    @BeforeAll
    void fill() throws IOException {
        server = Nginx.start("http");
        SplittableRandom random = new SplittableRandom(2);
        byte[] chunk = new byte[1 << 20];
        try (OutputStream out = Files.newOutputStream(server.file("big"))) {
            for (long written = 0; written < SIZE_BYTES; written += chunk.length) {
                random.nextBytes(chunk);
                out.write(chunk);
            }
        }
        Files.setLastModifiedTime(server.file("big"), FileTime.from(Instant.ofEpochSecond(MTIME_SECONDS)));
    }

    @AfterAll
    void stop() throws IOException {
        server.close();
    }

    @Test
    void scatteredReadsFetchWhatTheyAskAndLandInAJournal() throws Exception {
        List<Long> offsets = new Random(3)
                .longs(0, SIZE_BYTES / 4096)
                .distinct()
                .limit(200)
                .mapToObj(page -> page * 4096)
                .toList();
        try (Mount mount = Mount.of(server);
                FileChannel origin = FileChannel.open(server.file("big"))) {
            server.resetTraffic();
            try (FileChannel file = FileChannel.open(mount.file("big"))) {
                for (long offset : offsets) {
                    assertThat(read(file, offset, 4096)).isEqualTo(read(origin, offset, 4096));
                }
            }
            assertThat(server.traffic().bodyBytes()).isBetween(200L * 4096, 250L * 4096);
            assertThat(mount.stop()).isZero();

            String url = server.spec().replaceFirst("/$", "") + "/big";
            byte[] hash = MessageDigest.getInstance("SHA-256").digest(url.getBytes(StandardCharsets.UTF_8));
            TreeMap<Long, ByteBuffer> records =
                    parseJournal(mount.cache().resolve(HexFormat.of().formatHex(hash) + "/journal"));
            for (Map.Entry<Long, ByteBuffer> record : records.entrySet()) {
                assertThat(record.getValue())
                        .isEqualTo(
                                read(origin, record.getKey(), record.getValue().remaining()));
            }
            for (long offset : offsets) {
                Map.Entry<Long, ByteBuffer> record = records.floorEntry(offset);
                assertThat(record.getKey() + record.getValue().remaining()).isGreaterThanOrEqualTo(offset + 4096);
            }
        }
    }

    @Test
    void withASmallReadAheadPageFaultsFetchNoMoreThanThat() throws IOException {
        Requirements.root();
        try (Mount mount = Mount.of(server, "--kernel-read-ahead", "16KiB")) {
            server.resetTraffic();
            mount.sh("""
                    python3 - <<'END'
                    import mmap, os
                    mounted, origin = (mmap.mmap(os.open(os.environ[v] + '/big', 0), 0, prot=mmap.PROT_READ) for v in 'MO')
                    assert all(mounted[i * 9_999_991] == origin[i * 9_999_991] for i in range(1, 51))
                    END
                    """).ok();
            assertThat(server.traffic().bodyBytes()).isBetween(50L * 4096, 50L * (20 << 10));
        }
    }

    @Test
    void theKernelReadsFarAheadOnlyInFilesThatAreWhollyCached() throws IOException {
        Requirements.root();
        server.put("medium", new byte[3 << 20]);
        try (Mount mount = Mount.of(server)) {
            String opening = "head -c 1 $M/%s > /dev/null; cat /sys/class/bdi/$(mountpoint -d $M)/read_ahead_kb";
            assertThat(mount.sh(opening.formatted("medium")).ok()).isEqualTo("128\n");

            mount.larder("warm", mount.file("medium").toString()).ok();

            assertThat(mount.sh(opening.formatted("medium")).ok()).isEqualTo("2048\n");
            assertThat(mount.sh(opening.formatted("big")).ok()).isEqualTo("128\n");
        }
    }

    @Test
    void aStreamPassesThroughASmallCacheAndSmallFilesStayInIt() throws IOException {
        for (int i = 0; i < 2000; i++) {
            server.put("small/" + i, "%4096d".formatted(i).getBytes(StandardCharsets.US_ASCII));
        }
        try (Mount mount = Mount.of(server, "--cache-size", "64MiB")) {
            List<Long> samples = mount.sh("""
                            cmp $O/big $M/big & reader=$!
                            # du complains of files that are evicted under it.
                            while kill -0 $reader 2>/dev/null; do { du -sB1 $C || true; } | cut -f1; sleep 0.02; done
                            wait $reader
                            du -sB1 $C | cut -f1
                            """).ok().lines().map(Long::valueOf).toList();
            assertThat(samples).allMatch(bytes -> bytes <= 72 << 20).anyMatch(bytes -> bytes > 32 << 20);

            mount.sh("diff -r $O/small $M/small").ok();
            mount.restart();
            server.resetTraffic();
            mount.sh("diff -r $O/small $M/small").ok();
            assertThat(server.traffic().bodyBytes()).isZero();
        }
    }

    /** JCache's format, read without any of Larder's code. */
    private static TreeMap<Long, ByteBuffer> parseJournal(Path file) throws IOException {
        ByteBuffer journal = ByteBuffer.wrap(Files.readAllBytes(file)).order(ByteOrder.LITTLE_ENDIAN);
        long[] header = new long[8];
        journal.asLongBuffer().get(header);
        assertThat(header).containsExactly(0xcafecafecafecafeL, MTIME_SECONDS, 0, SIZE_BYTES, 0, 0, 0, 0);
        journal.position(64);
        TreeMap<Long, ByteBuffer> records = new TreeMap<>();
        while (journal.hasRemaining()) {
            long offset = journal.getLong();
            byte[] data = new byte[Math.toIntExact(journal.getLong())];
            journal.get(data);
            records.put(offset, ByteBuffer.wrap(data));
        }
        return records;
    }

    private static ByteBuffer read(FileChannel file, long offset, int length) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocate(length);
        assertThat(file.read(buffer, offset)).isEqualTo(length);
        return buffer.flip();
    }
}
