package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.mount.Mount;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.TestOrigin;

/** 200 readers come and go in bursts, under {@code ulimit -n 1024}, and abandon some reads midway. */
class SoakTest {
    private static final int READERS = 200;
    private static final Duration BURST = Duration.ofSeconds(10);

    private final List<RemoteObject> objects = new ArrayList<>();
    private long visits;

    @Test
    void filesAreClosedAfterABurst() throws Exception {
        try (Nginx server = Nginx.start("http");
                Mount mount = start(server, 400, "16MiB")) {
            long before = openFiles(mount);
            burst(mount, Duration.ofSeconds(2));
            Accounts.assertIdle(mount::status);
            Accounts.eventually(() -> assertThat(openFiles(mount)).isLessThanOrEqualTo(before));
            assertThat(mount.log()).doesNotContain("ERROR", "WARN");
        }
    }

    /** {@code -Dsoak.minutes=N} sets the length. */
    @Tag("long")
    @Test
    void everythingIsBackAtItsBaselineAfterASoak() throws Exception {
        long end = System.nanoTime() + TimeUnit.MINUTES.toNanos(Long.getLong("soak.minutes", 20));
        try (Nginx server = Nginx.start("http");
                Mount mount = start(server, 20_000, "128MiB")) {
            Footprint daemon = new Footprint(mount);
            // The baseline of the heap has the bounded caches filled. Measuring it starts a thread and opens a socket.
            daemon.heapMebibytes();
            long threads = daemon.threads();
            int descriptors = daemon.descriptors().size();
            mount.sh("find $M -type f -size -64 -exec cat {} + >/dev/null").ok();
            burst(mount, BURST);
            long heap = daemon.heapMebibytes();
            while (end - System.nanoTime() > 0) {
                burst(mount, BURST);
                Accounts.assertIdle(mount::status);
            }
            await().atMost(Duration.ofMinutes(3))
                    .pollInterval(Duration.ofSeconds(2))
                    .untilAsserted(() -> {
                        // A spare FUSE thread leaves after its next request.
                        mount.sh("for i in $(seq 30); do df $M; done").ok();
                        assertThat(daemon.threads()).as("threads").isLessThanOrEqualTo(threads + 8);
                        assertThat(daemon.descriptors()).hasSizeLessThanOrEqualTo(descriptors + 2);
                    });
            System.out.printf(
                    "soak: %d opens; threads %d -> %d, descriptors %d -> %d, heap %d -> %d MiB, peak resident %d MiB%n",
                    visits,
                    threads,
                    daemon.threads(),
                    descriptors,
                    daemon.descriptors().size(),
                    heap,
                    daemon.heapMebibytes(),
                    daemon.peakMebibytes());
            assertThat(daemon.heapMebibytes()).as("heap").isLessThan(heap + 24);
            assertThat(daemon.peakMebibytes()).as("peak resident size").isLessThan(512);
            Accounts.assertEmptiedBy(
                    () -> mount.larder("evict", mount.root().toString()).ok(), mount::status);
            assertThat(mount.log()).doesNotContain("ERROR", "damaged");
        }
    }

    private Mount start(TestOrigin server, int files, String cacheSize) throws IOException {
        for (int i = 0; i < files; i++) {
            objects.add(new RemoteObject(server, i / 200 + "/" + i, i % 100 == 0 ? 3 * MIB : 100 + i * 37 % 20_000));
        }
        return new Mount(server, "--cache-size", cacheSize, "--ttl", "10s")
                .launcher("prlimit", "--nofile=1024", Mount.LAUNCHER.toString())
                .start();
    }

    private void burst(Mount mount, Duration length) throws InterruptedException {
        Access access = Access.to(mount);
        Crew crew = new Crew(visits);
        try (crew) {
            for (int i = 0; i < READERS; i++) {
                crew.add(
                        800,
                        random -> objects.get(random.nextInt(objects.size())).visit(access, random));
            }
            crew.runFor(length);
        }
        visits += crew.steps();
    }

    /** Connections stay in their pool for a while, and jars are opened as their classes are needed. */
    private static long openFiles(Mount mount) throws IOException {
        return new Footprint(mount)
                .descriptors().stream()
                        .filter(name -> name.contains(mount.cache().toString()))
                        .count();
    }
}
