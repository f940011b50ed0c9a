package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;

/** The Debian package, installed in a container that then boots with it. */
@Tag("long")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class SystemdTest {
    private static final String INSTALL = """
            dpkg -i /root/larder.deb
            mkdir -p /srv/origin /mnt/{data,boot,auto,late}
            echo hello >/srv/origin/größe.txt
            cat >/etc/larder/data.toml <<END
            origin = "/srv/origin"
            mountpoint = "/mnt/data"
            END
            cat >/etc/systemd/system/reader.service <<END
            [Unit]
            Requires=larder@data.service
            After=larder@data.service
            [Service]
            Type=oneshot
            ExecStart=cp /mnt/data/größe.txt /run/read-at-boot
            [Install]
            WantedBy=multi-user.target
            END
            cat >>/etc/fstab <<END
            /srv/origin /mnt/boot larder _netdev,cache-size=50M,cache-dir=/var/cache/boot 0 0
            /srv/origin /mnt/auto larder _netdev,x-systemd.automount,cache-dir=/var/cache/auto 0 0
            END
            mkdir /etc/systemd/system/larder@data.service.d
            echo secret >/etc/larder/token
            printf '[Service]\\nLoadCredential=token-file:/etc/larder/token\\n' >/etc/systemd/system/larder@data.service.d/login.conf
            systemctl enable larder@data reader
            """;

    private Container container;

    @BeforeAll
    void installAndReboot() throws IOException {
        Requirements.root();
        container = new Container();
        Files.copy(Packages.deb(), container.root().resolve("root/larder.deb"));
        container.boot();
        container.sh(INSTALL).ok();
        container.shutDown();
        container.boot();
    }

    @AfterAll
    void shutDown() throws IOException {
        if (container != null) {
            container.close();
        }
    }

    @Test
    void aDependentUnitReadsAFileAtBoot() throws IOException {
        assertThat(container.sh("cat /run/read-at-boot").ok()).isEqualTo("hello\n");
        container.await("systemctl show -P StatusText larder@data | grep 'Online, hit rate'");
        assertThat(container
                        .sh("journalctl -u larder@data -p info..info -o cat")
                        .ok())
                .containsPattern("(?m)^mounted file:///srv/origin on /mnt/data$");
        Result verify = container.sh("systemd-analyze verify larder@data.service; test -s /usr/lib/larder/larder.jsa");
        assertThat(verify.ok() + verify.err()).isEmpty();
    }

    @Test
    void theMountReturnsAfterAKill() throws IOException {
        String pid = container.sh("systemctl show -P MainPID larder@data").ok().strip();
        container.sh("cd /mnt/data; kill -KILL " + pid).ok();
        container.await("systemctl show -P NRestarts larder@data | grep -v ^0 && systemctl is-active larder@data");
        assertThat(container
                        .sh("cat /mnt/data/größe.txt; grep -c ' /mnt/data ' /proc/mounts")
                        .ok())
                .isEqualTo("hello\n1\n");
    }

    @Test
    void programsOutliveAKillAndAnUpgradeOfThePackage() throws IOException {
        Files.copy(RestartTest.USERS, container.root().resolve("root/users.py"));
        container
                .sh("export O=/srv/jobs; mkdir /mnt/jobs\n" + RestartTest.DATA + """
                        printf 'origin = "/srv/jobs"\\nmountpoint = "/mnt/jobs"\\nwrite = "back"\\n' >/etc/larder/jobs.toml
                        systemctl start larder@jobs
                        dpkg-deb -R /root/larder.deb /root/next
                        sed -i '/^Version/s/$/+1/' /root/next/DEBIAN/control
                        sed -i 's/^options="/&-Dlarder.upgraded /' /root/next/usr/bin/larder
                        dpkg-deb -Znone -b /root/next /root/next.deb
                        """)
                .ok();
        String during = """
                export M=/mnt/jobs O=/srv/jobs; cd /root
                during() {
                    coproc python3 users.py $1; local users=$!
                    read -u ${COPROC[0]}; eval "$2"; stat -f $M
                    exec {COPROC[1]}>&-; wait $users
                }
                # After an upgrade of Java, its helper for starting processes refuses to serve the old daemon.
                withoutJavasHelper() {
                    local helper=$(readlink -f /usr/lib/jvm/default-java/lib/jspawnhelper)
                    mount --bind /bin/false $helper; "$@"; umount -l $helper
                }
                pid() { systemctl show -P MainPID larder@jobs; }
                """;
        container.sh(during + "during '' 'kill -KILL $(pid)'").ok();
        container
                .sh(during + "during write 'dpkg -i next.deb; withoutJavasHelper systemctl reload larder@jobs'")
                .ok();
        container.sh(during + """
                        grep -q larder.upgraded /proc/$(pid)/cmdline
                        larder status $M --json | grep "\\"pid\\":$(pid),\\"restarts\\":2[,}]"
                        during '' 'kill -KILL $(pid)'
                        systemctl stop larder@jobs
                        cmp expected-log $O/log
                        test $(systemctl show -P NFileDescriptorStore larder@jobs) = 0
                        """).ok();
    }

    @Test
    void programsGetErrorsWhenJavaItselfNoLongerStarts() throws IOException {
        container.sh("""
                        mkdir /mnt/doomed /etc/systemd/system/larder@doomed.service.d
                        printf 'origin = "/srv/origin"\\nmountpoint = "/mnt/doomed"\\ncache-dir = "/var/cache/doomed"\\n' >/etc/larder/doomed.toml
                        systemctl start larder@doomed
                        printf '[Service]\\nEnvironment=LARDER_JAVA_OPTS=-XX:+NoSuchOption\\n' >/etc/systemd/system/larder@doomed.service.d/bad.conf
                        systemctl daemon-reload
                        kill -KILL $(systemctl show -P MainPID larder@doomed)
                        if stat -f /mnt/doomed; then exit 1; fi
                        """).ok();
        container.await("journalctl -t larder | grep '5 daemons in a row failed to start'");
    }

    @Test
    void fstabMountsAtBootAndByHand() throws IOException {
        assertThat(container.sh("""
                        systemctl start mnt-auto.mount
                        cat /mnt/boot/größe.txt /mnt/auto/größe.txt
                        umount /mnt/boot
                        mount /mnt/boot
                        mount -a
                        grep -c ' /mnt/boot ' /proc/mounts
                        larder status /mnt/boot
                        """).ok()).startsWith("hello\nhello\n1\n").contains("of 50.0 MiB");
        assertThat(container.sh("journalctl -t larder -o cat").ok()).contains("on /mnt/auto");
    }

    @Test
    void fstabMountsOnDemand() throws IOException {
        Requirements.need(container.sh("grep autofs /proc/filesystems").status() == 0, "this kernel has no autofs");
        assertThat(container
                        .sh("systemctl stop mnt-auto.mount; cat /mnt/auto/größe.txt")
                        .ok())
                .isEqualTo("hello\n");
    }

    @Test
    void aStopSendsThePendingUploads() throws IOException {
        assertThat(container.sh("""
                        mkdir /srv/out /mnt/out
                        printf 'origin = "/srv/out"\\nmountpoint = "/mnt/out"\\nwrite = "back"\\nwrite-delay = "1h"\\n' >/etc/larder/out.toml
                        systemctl start larder@out
                        cp -r /usr/lib/larder/lib /mnt/out/
                        test -z "$(find /srv/out -type f)"
                        systemctl stop larder@out
                        diff -r /usr/lib/larder/lib /srv/out/lib
                        systemctl show -P Result larder@out
                        """).ok()).isEqualTo("success\n");
    }

    /** Case 36, and a daemon that hangs. */
    @Test
    void anOriginThatIsDownIsRetriedAndTheWatchdogEndsAHang() throws IOException {
        container.sh("""
                        printf 'origin = "/srv/late"\\nmountpoint = "/mnt/late"\\n' >/etc/larder/late.toml
                        mkdir /etc/systemd/system/larder@late.service.d
                        printf '[Service]\\nWatchdogSec=8\\nTimeoutAbortSec=1\\n' >/etc/systemd/system/larder@late.service.d/quick.conf
                        systemctl daemon-reload
                        if systemctl start larder@late; then exit 1; fi
                        cp -a /srv/origin /srv/late
                        """).ok();
        container.await("systemctl is-active larder@late");
        container.sh("""
                        pid=$(systemctl show -P MainPID larder@late)
                        sleep 10
                        test $(systemctl show -P MainPID larder@late) = $pid
                        kill -STOP $pid
                        """).ok();
        container.await("journalctl -u larder@late | grep 'Watchdog timeout'");
        container.await("systemctl is-active larder@late && cat /mnt/late/größe.txt");
    }

    @Test
    void aWrongConfigurationIsNotRetried() throws IOException {
        assertThat(container.sh("""
                        echo 'orign = "/srv/origin"' >/etc/larder/wrong.toml
                        if systemctl start larder@wrong; then exit 1; fi
                        systemctl show -P SubState larder@wrong
                        journalctl --sync
                        journalctl -t larder -o cat
                        """).ok())
                .startsWith("failed")
                .contains("wrong.toml:1: unknown key 'orign'; did you mean 'origin'?");
    }

    @Test
    void aUsersOwnUnitMounts() throws IOException {
        assertThat(container.sh("""
                        useradd -m -u 2000 user
                        systemctl start user@2000
                        setpriv --reuid 2000 --regid 2000 --clear-groups env HOME=/home/user XDG_RUNTIME_DIR=/run/user/2000 bash -ec '
                            mkdir -p ~/.config/larder ~/data
                            printf "origin = \\"/srv/origin\\"\\nmountpoint = \\"~/data\\"\\n" >~/.config/larder/own.toml
                            systemctl --user start larder@own
                            cat ~/data/größe.txt
                            systemctl --user stop larder@own
                            systemctl --user show -P Result larder@own
                            ls ~/data'
                        """).ok()).isEqualTo("hello\nsuccess\n");
    }
}
