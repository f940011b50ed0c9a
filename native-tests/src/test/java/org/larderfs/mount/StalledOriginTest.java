package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.MockServer;

class StalledOriginTest {
    private static final int READERS = 20;

    /** The timeout is far longer than the test, so nothing here can pass by outwaiting the stalled requests. */
    @Test
    void stalledReadsAndLookupsHoldUpNeitherHitsNorDfNorTheStop() throws IOException {
        Semaphore never = new Semaphore(0);
        AtomicInteger stalled = new AtomicInteger();
        try (MockServer server = MockServer.start("http");
                Mount mount = new Mount(server, "--timeout", "1h", "--ttl", "forever")) {
            server.put("cached", new byte[1 << 20]);
            for (int i = 0; i < READERS; i++) {
                server.put("cold" + i, new byte[1000]);
            }
            server.put(".unlisted", new byte[1]);
            mount.start().sh("cat $M/cached >/dev/null; stat $M/cold*").ok();
            mount.restart();
            server.intercept(exchange -> {
                String path = exchange.getRequestURI().getPath();
                if (path.endsWith("unlisted")
                        || (path.contains("cold") && exchange.getRequestMethod().equals("GET"))) {
                    stalled.incrementAndGet();
                    never.acquireUninterruptibly();
                }
                return false;
            });
            Process readers = mount.shell("for f in $M/cold* $M/.unlisted; do cat $f && touch done & done; wait")
                    .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                    .start();
            try {
                await().atMost(Duration.ofMinutes(1)).until(() -> stalled.get() > READERS);
                assertThat(mount.sh("df -B1 --output=size $M | tail -1; cmp $O/cached $M/cached")
                                .ok()
                                .strip())
                        .matches("[1-9]\\d{6,}");
                assertThat(readers.isAlive()).isTrue();

                assertThat(mount.stop()).isZero();
                await().atMost(Duration.ofMinutes(1)).until(() -> !readers.isAlive());
                assertThat(mount.home().resolve("done")).doesNotExist();
            } finally {
                never.release(1000);
            }
        }
    }
}
