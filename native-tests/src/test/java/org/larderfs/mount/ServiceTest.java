package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.MockServer.Fault;

/** Starts and stops with uploads pending, as a service manager sees them. */
class ServiceTest {
    private static final Duration PATIENCE = Duration.ofMinutes(5);

    /** Notes each message, and what a dependent unit would read at the moment of READY. */
    private static final String MANAGER = """
            exec python3 -u - >notes <<'END'
            import os, socket
            manager = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
            manager.bind('\\0' + os.environ['NOTIFY_SOCKET'][1:])
            print('listening')
            while True:
                message = manager.recv(9999).decode()
                print(message, open(os.environ['M'] + '/f').read() if message == 'READY=1' else '')
            END
            """;

    private MockServer server;
    private Mount mount;
    private Process manager;

    @BeforeEach
    void prepare() throws IOException {
        server = MockServer.start("dav");
        server.put("f", "content".getBytes(StandardCharsets.UTF_8));
        mount = new Mount(server, "--write", "back", "--write-delay", "1h");
    }

    @AfterEach
    void cleanUp() throws IOException {
        if (manager != null) {
            manager.destroy();
        }
        mount.close();
        server.close();
    }

    /** Case 36. */
    @Test
    void readinessWaitsForTheMountButNotForTheBacklogOrTheOrigin() throws IOException {
        startWithABacklog(100);
    }

    @Test
    @Tag("long")
    void readinessDoesNotWaitForTwentyThousandUploads() throws IOException {
        startWithABacklog(20_000);
    }

    /** Case 37. */
    @Test
    void aStopAmongBusyReadersSendsWhatWasJustWritten() throws IOException {
        stopWithWorkInFlight(2);
    }

    @Test
    @Tag("long")
    void fiftyStopsLoseNothing() throws IOException {
        stopWithWorkInFlight(50);
    }

    @Test
    void whatCannotBeSentIsReportedAndKept() throws IOException {
        mount.options("--write", "back", "--write-delay", "1h", "--timeout", "1s")
                .start();
        mount.sh("echo kept >$M/new").ok();
        assertThat(mount.larder("status", "mnt").ok()).containsPattern("Dirty .* in 1 file\n");
        server.fault(Fault.UNAVAILABLE);
        Result unmount = mount.larder("unmount", "mnt");
        assertThat(unmount.status()).isEqualTo(1);
        assertThat(unmount.err()).contains("/new is not at the origin", "the cache keeps them");
        assertThat(mount.awaitExit()).isEqualTo(1);

        mount.options("--write", "back", "--write-delay", "1h", "--timeout", "1h")
                .start();
        server.fault(Fault.SILENT);
        mount.daemon().destroy();
        await().atMost(PATIENCE).until(() -> !mount.isMounted());
        assertThat(mount.stop()).isEqualTo(1);
        assertThat(mount.log()).contains("a second signal ended the uploads");

        server.fault(Fault.NONE);
        assertThat(mount.start().stop()).isZero();
        assertThat(server.get("new")).asString().isEqualTo("kept\n");
    }

    private void startWithABacklog(int files) throws IOException {
        Result.of(
                        mount.start()
                                .shell("cat $M/f; mkdir $M/out; for i in $(seq %d); do echo $i >$M/out/$i; done"
                                        .formatted(files)),
                        PATIENCE.multipliedBy(4))
                .ok();
        mount.kill();
        server.fault(Fault.UNAVAILABLE);
        listen();
        mount.options("--write", "back", "--write-delay", "0").start();
        awaitNote("READY=1 content");
        awaitNote("WATCHDOG=1");
        awaitNote("files to upload");
        assertThat(mount.status().writes().files()).isGreaterThanOrEqualTo(files);

        server.fault(Fault.NONE);
        await().atMost(PATIENCE.multipliedBy(4))
                .until(() -> mount.status().writes().files() == 0);
        assertThat(server.files("out")).hasSize(files);
        assertThat(server.get("out/" + files)).asString().isEqualTo(files + "\n");
    }

    private void stopWithWorkInFlight(int rounds) throws IOException {
        server.put("big", new byte[32 << 20]);
        server.rate(2 << 20);
        listen();
        for (int round = 0; round < rounds; round++) {
            mount.start();
            Process readers = mount.shell("cd $M; while cat big & dd if=big iflag=direct bs=4k && wait; do :; done")
                    .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                    .redirectError(ProcessBuilder.Redirect.DISCARD)
                    .start();
            await().atMost(PATIENCE).until(() -> mount.status().reads().readOps() > 0);
            mount.sh("head -c 1M /dev/urandom >written; cp written $M/out" + round + "; kill "
                            + mount.daemon().pid())
                    .ok();
            assertThat(mount.awaitExit()).as(mount.log()).isZero();
            assertThat(mount.isMounted()).isFalse();
            assertThat(server.get("out" + round))
                    .isEqualTo(Files.readAllBytes(mount.home().resolve("written")));
            await().atMost(PATIENCE).until(() -> !readers.isAlive());
        }
        awaitNote("STOPPING=1");
        awaitNote("EXTEND_TIMEOUT_USEC=90000000");
        assertThat(mount.log()).doesNotContain("ERROR");
    }

    private void listen() throws IOException {
        mount.environment("NOTIFY_SOCKET", "@" + mount.home()).environment("WATCHDOG_USEC", "60000000");
        manager = mount.shell(MANAGER).start();
        awaitNote("listening");
    }

    private void awaitNote(String text) {
        Path notes = mount.home().resolve("notes");
        await().atMost(PATIENCE)
                .until(() -> Files.exists(notes) && Result.read(notes).contains(text));
    }
}
