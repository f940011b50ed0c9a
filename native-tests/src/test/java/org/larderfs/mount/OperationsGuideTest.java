package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;

/** Runs the commands of docs/operations.md as they stand, on a machine with real systemd that is also their store. */
@Tag("long")
class OperationsGuideTest {
    private static final String STORE = """
            mkdir -p /srv/store/sets/2024
            echo hello >/srv/store/sets/2024/größe.txt
            echo 127.0.0.1 data.example.org >>/etc/hosts
            openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=data.example.org \\
                -addext subjectAltName=DNS:data.example.org -keyout /root/store.key -out /usr/local/share/ca-certificates/store.crt
            update-ca-certificates
            printf '[Service]\\nExecStart=python3 /root/store.py\\n[Install]\\nWantedBy=multi-user.target\\n' >/etc/systemd/system/store.service
            systemctl enable --now store
            useradd -m -u 2000 -s /bin/bash ada
            """;

    /** The commands of each section that have not been run yet. */
    private final Map<String, String> waiting = new LinkedHashMap<>();

    private Container container;

    @BeforeEach
    void readTheGuide() throws IOException {
        Requirements.root();
        Matcher part = Pattern.compile("(?ms)^#+ ([^\n]*)|^```sh\n(.*?)^```")
                .matcher(Files.readString(Mount.CHECKOUT.resolve("docs/operations.md")));
        String heading = "";
        while (part.find()) {
            if (part.group(1) == null) {
                waiting.merge(heading, part.group(2), String::concat);
            } else {
                heading = part.group(1);
            }
        }
        container = new Container();
        Files.copy(Container.SCRIPTS.resolve("store.py"), container.root().resolve("root/store.py"));
    }

    @AfterEach
    void shutDown() throws IOException {
        if (container != null) {
            container.close();
        }
    }

    @Test
    void withTheDebianPackage() throws IOException {
        boot(Packages.deb(), "");
        mountAndUpgrade(take("The Debian package"), "");
        run(take("Remove the Debian package"));
        nothingIsLeft();
        assertThat(waiting).containsOnlyKeys("The tarball", "Remove the tarball");
    }

    @Test
    void withTheTarballAndNoJava() throws IOException {
        boot(Packages.tarball(), """
                dpkg --purge --force-depends $(dpkg-query -Wf '${Package}\\n' '*jre*' '*java*')
                test -z "$(find / -xdev -name libjvm.so)"
                """);
        mountAndUpgrade(take("The tarball"), "rm -r /usr/local/lib/larder\n");
        String removal = take("Remove the tarball");
        asUser(String.join("\n", removal.lines().limit(2).toList()).replace("systemctl", "systemctl --user"));
        run(removal);
        nothingIsLeft();
        assertThat(waiting).containsOnlyKeys("The Debian package", "Remove the Debian package");
    }

    private void boot(Path packageFile, String preparation) throws IOException {
        Files.copy(packageFile, container.root().resolve("root").resolve(packageFile.getFileName()));
        container.boot();
        run(preparation + STORE);
        container.await("test -n \"$(grep ':01BB ' /proc/net/tcp)\"");
    }

    private void mountAndUpgrade(String installation, String beforeUpgrade) throws IOException {
        run(installation);
        assertThat(run(take("Mount at boot"))).endsWith("2024\n");
        updatedbCrawlsUntilItIsKeptOut();
        run("echo sesame >/etc/larder/sets.token\n" + take("Credentials"));
        assertThat(run("cat /mnt/sets/2024/*; cat /run/logins"))
                .startsWith("hello\n")
                .contains("Bearer sesame");
        assertThat(run("journalctl --sync; journalctl -u larder@sets | grep -c updatedb"))
                .as("warnings, of which the start after the change must add none")
                .isEqualTo("1\n");

        run("loginctl enable-linger ada; systemctl start user@2000");
        assertThat(asUser(take("A user's own mount"))).endsWith("2024\n");
        run(take("Mount from fstab"));
        assertThat(run(take("Monitor"))).contains("active (running)", "Hit rate", "\"restarts\":0");

        String upgrade = take("Upgrade");
        assertThat(run("exec 7</mnt/sets/2024/größe.txt\n" + beforeUpgrade + installation + upgrade
                        + "dd iflag=nocache count=0 <&7; cat <&7; larder status /mnt/sets --json"))
                .contains("hello\n", "\"restarts\":1");
        assertThat(asUser(upgrade.replace("systemctl", "systemctl --user") + "cat ~/sets/2024/*"))
                .isEqualTo("hello\n");

        container.shutDown();
        container.boot();
        container.await("grep ' /home/ada/sets ' /proc/mounts");
        assertThat(run("cat /mnt/sets/2024/* /mnt/2024/*") + asUser("cat ~/sets/2024/*"))
                .isEqualTo("hello\n".repeat(3));
        run(take("Stop") + "systemctl start larder@sets; sed -i /larder/d /etc/fstab");
    }

    private void updatedbCrawlsUntilItIsKeptOut() throws IOException {
        String index = "updatedb -U /mnt -o /run/index; plocate -d /run/index /mnt";
        assertThat(run("journalctl --sync; journalctl -u larder@sets -p warning"))
                .contains("updatedb will list the whole origin every night; add fuse.larder to PRUNEFS");
        assertThat(run(index)).contains("/mnt/sets/2024");
        assertThat(run(take("Keep updatedb out") + "rm /run/index; : >/run/logins; " + index))
                .contains("/mnt/sets")
                .doesNotContain("2024");
        assertThat(run("cat /run/logins")).as("requests").isEmpty();
    }

    private void nothingIsLeft() throws IOException {
        assertThat(run("""
                        find /etc/systemd /home/ada/.config/systemd -name 'larder*' -type l
                        find /usr -name '*larder*'
                        grep fuse.larder /proc/mounts || true
                        ls /etc/larder/sets.toml
                        """)).isEqualTo("/etc/larder/sets.toml\n");
    }

    private String take(String heading) {
        assertThat(waiting).containsKey(heading);
        return waiting.remove(heading);
    }

    private String run(String script) throws IOException {
        return container.sh("cd /root\n" + script).ok();
    }

    private String asUser(String script) throws IOException {
        Files.writeString(container.root().resolve("home/ada/commands"), script);
        return run("setpriv --reuid ada --regid ada --init-groups --reset-env"
                + " env -C /home/ada XDG_RUNTIME_DIR=/run/user/2000 bash -e commands");
    }
}
