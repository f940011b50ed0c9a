package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.servers.MockServer;

/** What docs/containers.md says, as far as bare namespaces can show it. */
@Tag("long")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class ContainersTest {
    private MockServer server;
    private Mount node;

    @BeforeAll
    void unpack() throws IOException {
        Requirements.root();
        String tarball = Packages.tarball().toString();
        List<String> commands = Files.readString(Mount.CHECKOUT.resolve("docs/containers.md"))
                .lines()
                .filter(line -> line.contains("exec larder mount"))
                .map(line -> line.replaceFirst("^ *- ", ""))
                .distinct()
                .toList();
        assertThat(commands).as("the manifests' command").hasSize(1);
        server = MockServer.start("http");
        server.put("f", "one\ntwo\nthree\n".getBytes(StandardCharsets.UTF_8));
        node = new Mount(server)
                .environment("COMMAND", commands.get(0))
                .environment("ORIGIN", server.spec())
                .environment("TARBALL", tarball)
                .environment("POD", Container.SCRIPTS.resolve("pod.sh").toString());
        node.sh("mkdir larder; tar -C larder --strip-components 1 -xf \"$TARBALL\"")
                .ok();
    }

    @AfterAll
    void cleanUp() throws IOException {
        if (node != null) {
            node.close();
            server.close();
        }
    }

    @Test
    void aSidecarServesTheJobThroughCrashesAndStopsCleanly() throws IOException {
        assertThat(onTheNode("""
                        job slave rslave
                        job private rprivate
                        sidecar
                        job late rprivate
                        ask private 'ls /share/sets'
                        ask slave 'exec 7</share/sets/f; read -u 7 line; echo $line'
                        next='dd iflag=nocache count=0 status=none <&7; read -u 7 line && echo $line'

                        inside sh -c 'kill -KILL $(larder status /share/sets --json | grep -oP "\\"pid\\":\\K\\d+")'
                        ask slave "$next"

                        kill -KILL $(first); wait $sidecar || true
                        ask slave 'cat /share/sets/f'
                        sidecar
                        ask slave 'cat /share/sets/f'
                        ask late 'cat /share/sets/f'

                        kill -TERM $(first); wait $sidecar
                        ask slave 'ls /share/sets'
                        """).ok().lines().map(String::strip))
                .containsExactly(
                        "private:",
                        "slave: one",
                        "slave: two",
                        "slave: cat: /share/sets/f: Transport endpoint is not connected",
                        "slave: one two three",
                        "late: cat: /share/sets/f: Transport endpoint is not connected",
                        "slave:");
    }

    @Test
    void aMountInAUserNamespaceWorksAndStaysThere() throws IOException {
        assertThat(onTheNode("""
                        mkdir share/own
                        unshare --user --map-root-user --mount --propagation unchanged sh -ec '
                            larder/bin/larder mount $ORIGIN share/own --cache-dir own-cache --daemon
                            trap "larder/bin/larder unmount share/own" EXIT
                            head -n 1 share/own/f
                            grep -c share/own /proc/$$/mounts /proc/$PPID/mounts -h'
                        """).ok()).isEqualTo("one\n1\n0\n");
    }

    @Test
    void aMissingRightIsNamed() throws IOException {
        assertThat(onTheNode("(DEVICES='null urandom random' enter rshared '' sh -c \"$COMMAND\")")
                        .refused(1))
                .contains("/dev/fuse");
        assertThat(onTheNode("(enter rshared --bounding-set=-all sh -c \"$COMMAND\")")
                        .refused(1))
                .contains("SYS_ADMIN");
    }

    private Result onTheNode(String script) throws IOException {
        return node.environment("SCRIPT", script).sh("unshare --mount bash -ec '. \"$POD\"; eval \"$SCRIPT\"'");
    }
}
