package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;

/** Other users, other machines, another Java. */
class EnvironmentTest {
    private static final String AS_NOBODY = "setpriv --reuid 65534 --regid 65534 --clear-groups ";
    private static final String AS_DAEMON = "setpriv --reuid 1 --regid 1 --clear-groups ";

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

    @Test
    void anOrdinaryUserMountsAndOnlyThatUserAndRootHaveControl() throws IOException {
        Result result = inNamespace("""
                mknod -m 666 /run/fuse c 10 229
                mount --bind /run/fuse /dev/fuse
                install -d -o 65534 -m 700 /run/user/65534 home
                chown 65534 $M
                export HOME=$PWD/home
                unset XDG_CACHE_HOME
                trap 'umount -l $M 2>/dev/null || true' EXIT

                NOBODY $L doctor $O $M
                NOBODY $L mount $O $M --daemon --log-file home/log
                NOBODY cmp $O/f $M/f
                NOBODY stat -c 'owner %u' $M/f
                DAEMON cat $M/f 2>&1 || true
                DAEMON $L status $M 2>&1 || true
                # As at a logout: the control socket comes back by itself.
                rm -r /run/user/65534/larder
                timeout 60 sh -c 'until ls /run/user/65534/larder/*.sock; do sleep 0.1; done' >/dev/null 2>&1
                $L status $M
                test -z "$(find home/.cache/larder -mindepth 1 -perm /077)"
                NOBODY $L unmount $M
                test -z "$(grep $M /proc/mounts)"
                cat home/log
                """.replace("NOBODY ", AS_NOBODY).replace("DAEMON ", AS_DAEMON));
        assertThat(result.ok())
                .contains("owner 65534", "Permission denied", "belongs to user 65534", "7 B remote", "unmounted")
                .doesNotContain("WARN", "ERROR");
    }

    @Test
    void aReadOnlyRootIsEnoughAndNeitherAKillNorAFailedMountLeavesFiles() throws IOException {
        Result result = inNamespace("""
                mount --bind . .
                cd "$PWD"
                mount -t tmpfs -o noexec none /dev/shm
                mkdir origin tmp; cp $O/f origin
                export LARDER_JAVA_OPTS="$LARDER_JAVA_OPTS -Djava.io.tmpdir=$PWD/tmp"
                mount -t tmpfs -o ro,noexec none tmp
                for place in / /tmp /run; do ! mountpoint -q $place || mount -o remount,bind,ro $place; done
                trap 'umount -l $M 2>/dev/null || true' EXIT
                $L mount $PWD/absent $M --cache-dir $C 2>&1 || true
                test ! -e $C
                $L mount origin $M --cache-dir $C 2>/dev/null & daemon=$!
                until test -e /dev/shm/larder-0/*.sock; do kill -0 $daemon; sleep 0.1; done
                cmp origin/f $M/f
                kill -KILL $daemon; wait $daemon || true
                $L umount $M
                echo "left: $(find /dev/shm ! -type d)."
                """);
        assertThat(result.ok()).contains("absent does not exist", "left: .");
    }

    @Test
    @Tag("long")
    void theSupervisorAndARestartNeedNoTemporaryDirectory() throws IOException {
        inNamespace("""
                export LARDER_JAVA_OPTS="$LARDER_JAVA_OPTS -Djava.io.tmpdir=/run/tmp"
                mkdir /run/tmp; mount -t tmpfs -o ro,noexec none /run/tmp
                trap 'umount -l $M 2>/dev/null || true' EXIT
                $L mount $O $M --cache-dir $C --supervise --daemon --log-file log
                $L restart $M
                kill -KILL $($L status $M --json | grep -oP '"pid":\\K\\d+')
                cmp $O/f $M/f
                $L umount $M
                """).ok();
    }

    @Test
    void anAllowOtherThatIsForbiddenEndsWithTheStatusThatSystemdDoesNotRetry() throws IOException {
        Result result = inNamespace("""
                mknod -m 666 /run/fuse c 10 229
                mount --bind /run/fuse /dev/fuse
                touch /run/fuse.conf
                test ! -e /etc/fuse.conf || mount --bind /run/fuse.conf /etc/fuse.conf
                install -d -o 65534 $C $M
                NOBODY $L mount $O $M --cache-dir $C -o allow_other
                """.replace("NOBODY ", AS_NOBODY));
        assertThat(result.refused(2)).contains("user_allow_other").doesNotContain("CAP_SYS_ADMIN", "mount point");
    }

    @Test
    void withoutFuseTheMessageSaysWhatToDo() throws IOException {
        assertThat(inNamespace("mount -t tmpfs none /dev; mknod -m 666 /dev/null c 1 3; $L mount $O $M --cache-dir $C")
                        .refused(1))
                .contains("/dev/fuse", "modprobe");
    }

    @Test
    void withAllowOtherTheKernelEnforcesTheOwnerAndTheModes() throws IOException {
        Requirements.root();
        mount.options("--allow-other", "--uid", "65534", "--gid", "7", "--file-mode", "640", "--dir-mode", "0711")
                .start();
        assertThat(mount.sh("stat -c '%u %g %a' $M $M/f").ok()).isEqualTo("65534 7 711\n65534 7 640\n");
        assertThat(mount.sh(AS_NOBODY + "cat $M/f").ok()).isEqualTo("content");
        assertThat(mount.sh("setpriv --reuid 1 --regid 7 --clear-groups cat $M/f")
                        .ok())
                .isEqualTo("content");
        assertThat(mount.sh(AS_DAEMON + "cat $M/f").err()).contains("Permission denied");
        assertThat(mount.sh(AS_DAEMON + "ls $M").err()).contains("Permission denied");
    }

    @Test
    void java25MountsWithoutAWarning() throws IOException {
        Optional<String> home = mount.sh(
                        "grep -ls '^JAVA_VERSION=\"25' /usr/lib/jvm/*/release | xargs -r dirname || true")
                .ok()
                .lines()
                .findFirst();
        Requirements.need(home.isPresent(), "there is no Java 25 under /usr/lib/jvm");
        mount.environment("JAVA_HOME", home.get()).start();
        assertThat(mount.daemon().info().command().orElseThrow()).contains("25");
        mount.sh("diff -r $O $M").ok();
        Result status = mount.larder("status", "mnt");
        assertThat(status.ok()).contains("7 B remote");
        assertThat(status.err()).isEmpty();
        assertThat(mount.stop()).isZero();
        assertThat(mount.log().lines()).allMatch(line -> line.contains(" INFO "));
    }

    /** Runs a script with mounts of its own, a fresh /run, and the checkout where every user can reach it. */
    private Result inNamespace(String script) throws IOException {
        Requirements.root();
        Files.writeString(mount.home().resolve("script"), """
                mount -t tmpfs -o mode=755 none /run
                mkdir /run/checkout
                mount --bind "$CHECKOUT" /run/checkout
                L=/run/checkout/bin/larder
                """ + script);
        return mount.environment("CHECKOUT", Mount.CHECKOUT.toString())
                .sh("unshare --mount --propagation private bash -e script");
    }
}
