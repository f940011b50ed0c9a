package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.BufferedReader;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.daemon.control.ProcessHandler.DaemonProcess;
import org.larderfs.daemon.control.RestartHandler;
import org.larderfs.servers.DirectoryTestOrigin;

/** With {@code --supervise}, programs notice a crash or a restart of the daemon only as a pause. */
class RestartTest {
    static final Path USERS = Mount.CHECKOUT.resolve("native-tests/src/test/resources/restart/users.py");
    static final String DATA = """
            mkdir -p $O/data/many; cp /bin/bash $O/data; head -c 24M /dev/urandom >$O/data/big
            for i in $(seq 1500); do printf $i >$O/data/many/$i; done
            sleep 2.1 # Until then a version is provisional.
            """;

    private static final Duration PATIENCE = Duration.ofMinutes(2);

    private final Random random = new Random(17);
    private DirectoryTestOrigin origin;
    private Mount mount;

    @BeforeEach
    void prepare() throws IOException {
        origin = new DirectoryTestOrigin();
        mount = new Mount(origin, "--supervise", "--config", "larder.toml");
        configure("");
    }

    @AfterEach
    void cleanUp() throws IOException {
        mount.close();
        origin.close();
    }

    @Test
    void programsOutliveKillsAndRestarts() throws Exception {
        outlive(2, 2);
    }

    @Test
    @Tag("long")
    void programsOutliveAHundredKillsAndTwentyRestarts() throws Exception {
        outlive(100, 20);
    }

    private void outlive(int kills, int restarts) throws Exception {
        mount.sh(DATA).ok();
        mount.start();
        disturb("", kills, this::kill);
        disturb("write", restarts, () -> mount.call(RestartHandler.COMMAND, ""));

        assertThat(mount.larder("status", "mnt", "--json").ok())
                .containsPattern(",\"pid\":" + daemon().pid() + ",\"restarts\":" + (kills + restarts) + "[,}]");
        ProcessHandle last = ProcessHandle.of(daemon().pid()).orElseThrow();
        assertThat(mount.stop()).isZero();
        assertThat(mount.isMounted()).isFalse();
        await().atMost(PATIENCE).until(() -> last.info().command().isEmpty());
        assertThat(origin.file("log")).hasSameBinaryContentAs(mount.home().resolve("expected-log"));
        assertThat(origin.files("")).noneMatch(name -> name.contains("scratch") || name.contains("conflict"));
    }

    private interface Disturbance {
        void run() throws IOException;
    }

    private void disturb(String work, int times, Disturbance disturbance) throws Exception {
        Process users = mount.shell("exec python3 " + USERS + " " + work)
                .redirectErrorStream(true)
                .start();
        try (BufferedReader output = users.inputReader()) {
            assertThat(output.readLine()).isEqualTo("running");
            for (int i = 0; i < times && users.isAlive(); i++) {
                Thread.sleep(random.nextInt(400));
                DaemonProcess before = daemon();
                disturbance.run();
                awaitSuccessor(before);
            }
            users.getOutputStream().close();
            assertThat(users.waitFor(2, TimeUnit.MINUTES)).as(mount.log()).isTrue();
            assertThat(users.exitValue())
                    .as("%s%n%s", output.lines().toList(), mount.log())
                    .isZero();
        } finally {
            users.destroyForcibly();
        }
    }

    @Test
    void aDaemonThatCannotStartLeavesTheOldOneServingAndANewConfigurationApplies() throws Exception {
        mount.start();
        DaemonProcess first = daemon();
        try (FileChannel file = create("f")) {
            configure("file-mod = '600'");
            assertThat(mount.larder("restart", "mnt").err())
                    .contains("unknown key 'file-mod'", "the old daemon goes on");
            // This is found out only after the old daemon has closed its cache.
            Result late;
            try (ServerSocket taken = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
                configure("metrics = '127.0.0.1:" + taken.getLocalPort() + "'");
                late = mount.larder("restart", "mnt");
            }
            assertThat(late.status()).isEqualTo(1);
            assertThat(late.err()).contains("cannot serve metrics");
            assertThat(daemon()).isEqualTo(first);
            file.write(ByteBuffer.wrap(new byte[] {2}));

            configure("file-mode = '600'");
            mount.larder("restart", "mnt").ok();
            assertThat(daemon().restarts()).isEqualTo(1);
            file.write(ByteBuffer.wrap(new byte[] {3}));
        }
        await().atMost(PATIENCE).until(() -> mount.sh("stat -c %a $M/f").ok().equals("600\n"));
        mount.larder("unmount", "mnt").ok();
        assertThat(mount.awaitExit()).isZero();
        assertThat(origin.get("f")).containsExactly(1, 2, 3);
    }

    @Test
    @Tag("long")
    void lostWritesAndADaemonThatNeverComesBackGiveErrors() throws Exception {
        mount.start();
        FileChannel unsynced = create("unsynced");
        DaemonProcess first = daemon();
        kill();
        awaitSuccessor(first);
        assertThatThrownBy(() -> unsynced.force(true)).hasMessage("Input/output error");
        assertThatThrownBy(unsynced::close).hasMessage("Input/output error");
        assertThat(mount.log()).contains("the writes to /unsynced since its last close or fsync are lost");

        configure("allow-other = true");
        assertThat(mount.larder("restart", "mnt").err())
                .contains("allow-other false, which only a new mount can change");
        configure("broken");
        kill();
        assertThat(mount.sh("stat -f $M").status()).isNotZero();
        assertThat(mount.awaitExit()).isEqualTo(1);
        assertThat(mount.log()).contains("5 daemons in a row failed to start");
        assertThat(mount.isMounted()).isFalse();
    }

    @Test
    @Tag("long")
    void aSupervisorInTheBackgroundEndsWithItsMount() throws Exception {
        mount.options("--supervise", "--daemon", "--log-file", "log");
        mount.larder(mount.arguments()).ok();
        DaemonProcess first = daemon();
        ProcessHandle supervisor =
                ProcessHandle.of(first.pid()).flatMap(ProcessHandle::parent).orElseThrow();
        kill();
        awaitSuccessor(first);
        mount.sh("umount $M").ok();
        await().atMost(PATIENCE).until(() -> supervisor.info().command().isEmpty());
        assertThat(mount.log()).contains("has died", "took over", "unmounted");

        mount.options().start();
        assertThat(mount.larder("restart", "mnt").err()).contains("mount it with --supervise");
    }

    private FileChannel create(String name) throws IOException {
        FileChannel file = FileChannel.open(mount.file(name), StandardOpenOption.CREATE, StandardOpenOption.WRITE);
        file.write(ByteBuffer.wrap(new byte[] {1}));
        return file;
    }

    private void configure(String line) throws IOException {
        Files.writeString(mount.home().resolve("larder.toml"), "write = 'back'\ncache-size = '16MiB'\n" + line + "\n");
    }

    private DaemonProcess daemon() throws IOException {
        return mount.call(ProcessHandler.COMMAND, "").get(0);
    }

    private void kill() throws IOException {
        ProcessHandle.of(daemon().pid()).orElseThrow().destroyForcibly();
    }

    private void awaitSuccessor(DaemonProcess old) throws IOException {
        try {
            await().atMost(PATIENCE).ignoreExceptions().until(() -> daemon().pid() != old.pid());
        } catch (RuntimeException e) {
            throw new AssertionError("no new daemon:\n" + mount.log(), e);
        }
        mount.sh("stat -f $M").ok();
    }
}
