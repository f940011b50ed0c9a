package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.servers.DirectoryTestOrigin;

/** Starts, stops, and starts that must be refused. */
class LifecycleTest {
    private DirectoryTestOrigin origin;
    private Mount mount;

    @BeforeEach
    void prepare() throws IOException {
        origin = new DirectoryTestOrigin();
        origin.put("f", "content".getBytes(StandardCharsets.UTF_8));
        mount = new Mount(origin);
    }

    @AfterEach
    void cleanUp() throws IOException {
        mount.close();
        origin.close();
    }

    @ParameterizedTest
    @ValueSource(strings = {"fusermount -u $M", "kill -INT $DAEMON"})
    void stopsCleanly(String how) throws IOException {
        // A build that was started in the background passes SIGINT on as ignored.
        mount.launcher("env", "--default-signal=INT", Mount.LAUNCHER.toString()).start();
        mount.environment("DAEMON", Long.toString(mount.daemon().pid()));
        mount.sh("cmp $O/f $M/f; " + how).ok();
        assertThat(mount.awaitExit()).isZero();
        assertThat(mount.isMounted()).isFalse();
        assertThat(mount.log()).contains("remote bytes: 7 read").doesNotContain("WARN", "ERROR");
    }

    @Test
    void unmountRefusesABusyMountUnlessForced() throws IOException {
        mount.start();
        assertThat(mount.sh("exec 3<$M/f; $L unmount $M").refused(1)).contains("in use", "--force");
        mount.sh("cmp $O/f $M/f; cd $M; $L unmount --force .").ok();
        assertThat(mount.log()).contains("unmounted");
        assertThat(mount.awaitExit()).isZero();
        assertThat(mount.isMounted()).isFalse();
    }

    /** Case 25. */
    @Test
    void aStartReplacesADeadMountWithAShellInsideAndRefusesALiveOne() throws IOException {
        mount.start();
        Process shell =
                new ProcessBuilder("cat").directory(mount.root().toFile()).start();
        try {
            assertThat(mount.larder(mount.arguments()).refused(1)).contains("mounted already");
            mount.kill();
            assertThat(mount.sh("ls $M").err()).contains("not connected");
            assertThat(mount.larder("status", "mnt").refused(1)).contains("no daemon answers");

            mount.start()
                    .sh("cmp $O/f $M/f; test $(grep -c \" $M \" /proc/mounts) = 1")
                    .ok();
            mount.kill();
            mount.larder("unmount", "mnt").ok();
            assertThat(mount.isMounted()).isFalse();
        } finally {
            shell.destroy();
        }
    }

    @Test
    void aCacheInUseIsRefusedAlsoInTheBackground() throws IOException {
        mount.start();
        assertThat(mount.sh("mkdir other; $L mount $O other --cache-dir $C --daemon")
                        .refused(1))
                .contains(mount.cache().toString(), "in use");
        mount.sh("cmp $O/f $M/f").ok();
    }

    @Test
    void badInputGetsOneLineAndCostsNoFile() throws IOException {
        Files.writeString(Files.createDirectory(mount.cache()).resolve("mine"), "keep");
        assertThat(mount.sh("$L mount $O/absent $M --cache-dir $C").refused(1)).contains("absent");
        assertThat(mount.sh("$L mount $O nowhere").refused(2)).contains("nowhere", "create it");
        assertThat(mount.sh("$L mount $O $M --cache-size 10Q").refused(2)).contains("--cache-size", "10Q", "512MiB");
        assertThat(mount.sh("$L mount $O $M --cache-sise 1G").refused(2)).contains("did you mean '--cache-size'");
        assertThat(mount.sh("$L mount $O $M --cache-dir .").refused(2)).contains("inside the cache");
        assertThat(mount.sh("$L mount . $M --cache-dir $C").refused(2)).contains("inside the origin");
        assertThat(mount.sh("$L refresh $O/f").refused(2)).contains("not in a Larder mount");
        Files.writeString(mount.cache().resolve("larder.format"), "larder cache format 999\n");
        Result newer = mount.larder(mount.arguments());
        assertThat(newer.status()).isPositive();
        assertThat(newer.err()).contains("newer").hasLineCount(1);
        assertThat(mount.isMounted()).isFalse();
        assertThat(mount.cache().resolve("mine")).hasContent("keep");
    }
}
