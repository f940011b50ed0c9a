package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.CyclicBarrier;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;

/** Many large files that are open at once share the size limit and one budget of buffers. */
class OpenFilesTest {
    private static final int CONTENTS = 5;

    /** A block for each request that may be under way, and for each that may be parked. */
    private static final long BUFFER_BYTES_MAX = (long) (OriginSettings.REQUESTS_MAX + BlockLoader.PARKED_MAX) * MIB;

    @Test
    void fifteenOpenFilesStayWithinTheLimit() throws Exception {
        read(15, 6, 300, 16);
    }

    @Tag("long")
    @Test
    void fifteenOpenFilesOfAGibibyteInAllStayWithinTheLimit() throws Exception {
        read(15, 70, 0, 64);
    }

    @Tag("long")
    @Test
    void threeHundredOpenFilesAreReadAtRandomAndThenAllAtOnce() throws Exception {
        read(300, 16, 100_000, 256);
    }

    @Test
    void randomReadsOfMoreThanTheCacheHoldsFetchEachBlockOnceAtMost(@TempDir Path cache) throws IOException {
        int reads = 2000;
        try (MockServer server = MockServer.start("http");
                Larder larder = Larder.open(server.settings().cacheDir(cache).cacheSizeBytes(4 * MIB))) {
            server.put("f0", Bytes.of(0, 24 * MIB));
            try (Access.Handle file = Access.to(larder).open("f0", false)) {
                for (int page : new Random(1).ints(reads, 0, 24 * MIB / 4096).toArray()) {
                    verify(file, 0, page * 4096, 4096);
                }
            }
            assertThat(server.traffic().bodyBytes()).isLessThan(24L * MIB + reads * 4096L * 21 / 20);
        }
    }

    private static void read(int files, int fileMebibytes, int randomReads, int cacheMebibytes) throws Exception {
        int size = fileMebibytes * MIB;
        try (Nginx server = Nginx.start("http");
                Mount mount = new Mount(server, "--cache-size", cacheMebibytes + "MiB")) {
            for (int i = 0; i < files; i++) {
                if (i < CONTENTS) {
                    server.put("f" + i, Bytes.of(i, size));
                } else {
                    Files.createLink(server.file("f" + i), server.file("f" + i % CONTENTS));
                }
            }
            Access access = Access.to(mount.start());
            CyclicBarrier allOpen = new CyclicBarrier(files);
            try (Crew watch = new Crew(0)) {
                watch.add(200, unused -> {
                    // du is no snapshot: it may see a slot before its eviction and the journal that took its place.
                    assertThat(Accounts.onDisk(mount.cache().toString()))
                            .isLessThanOrEqualTo((cacheMebibytes + 2L) * MIB);
                    assertThat(mount.status().queues().bufferBytes()).isLessThanOrEqualTo(BUFFER_BYTES_MAX);
                });
                Crew.together(files, i -> {
                    try (Access.Handle file = access.open("f" + i, false)) {
                        for (int page : new Random(i)
                                .ints(randomReads / files, 0, size / 4096)
                                .toArray()) {
                            verify(file, i, page * 4096, 4096);
                        }
                        allOpen.await(10, TimeUnit.MINUTES);
                        for (int at = 0; at < size; at += 128 << 10) {
                            verify(file, i, at, 128 << 10);
                        }
                    }
                });
            }
            long peak = new Footprint(mount).peakMebibytes();
            System.out.printf(
                    "%d open files of %d MiB: %d MiB fetched, peak resident %d MiB%n",
                    files, fileMebibytes, mount.status().origin().bytesFetched() >> 20, peak);
            // Each stream keeps two workers waiting, with their stacks and buffers. The size of the files adds nothing.
            assertThat(peak).isLessThan(320 + files * 3L / 2);
            Accounts.assertIdle(mount::status);
        }
    }

    private static void verify(Access.Handle file, int number, int at, int length) throws IOException {
        Bytes.assertSame("f" + number, file.read(at, length), Bytes.of(number % CONTENTS, at, length));
    }
}
