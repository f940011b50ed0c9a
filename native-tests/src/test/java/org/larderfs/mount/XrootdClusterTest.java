package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.file.Files;
import java.util.Set;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.TestOrigin;
import org.larderfs.servers.XrootdCluster;

/** Mounts through a real redirector with two data servers. */
class XrootdClusterTest {
    private static final byte[] CONTENT = random(3 << 20, 1);
    private static XrootdCluster cluster;

    @BeforeAll
    static void start() throws IOException {
        Requirements.root();
        cluster = new XrootdCluster();
        for (int i = 0; i < 4; i++) {
            // Each put has a time of its own.
            cluster.put("1/store/both/" + i, CONTENT);
            cluster.put("2/store/both/" + i, CONTENT);
            cluster.awaitReplicas("/store/both/" + i);
        }
        cluster.put("1/store/set/one", bytes("1"));
        cluster.put("2/store/set/two", bytes("2"));
        cluster.put("1/store/closed/open", bytes("1"));
        cluster.put("2/store/closed/hidden", bytes("2"));
        Files.setPosixFilePermissions(cluster.file("2/store/closed"), Set.of());
    }

    @AfterAll
    static void stop() throws IOException {
        if (cluster != null) {
            cluster.close();
        }
    }

    @Test
    void listingsJoinAllServersAndReplicasAgree() throws IOException {
        try (Mount mount = mount(cluster, "--ttl", "0", "--prefetch", "off").start()) {
            for (int round = 0; round < 3; round++) {
                for (int i = 0; i < 4; i++) {
                    assertThat(Files.mismatch(mount.file("both/" + i), cluster.file("1/store/both/" + i)))
                            .isEqualTo(-1);
                    assertThat(Files.getLastModifiedTime(mount.file("both/" + i)))
                            .isEqualTo(Files.getLastModifiedTime(cluster.file("2/store/both/" + i)));
                }
            }
            assertThat(mount.sh("cd $M; echo *; echo both/* set/*; cat set/*").ok())
                    .isEqualToIgnoringWhitespace("both closed set both/0 both/1 both/2 both/3 set/one set/two 12");
            assertThat(mount.status().origin().bytesFetched()).isEqualTo(4L * CONTENT.length + 2);
            assertThat(mount.sh("ls $M/closed").err()).as("half a listing").contains("Permission denied");
        }
    }

    @Test
    void tlsTakesTheCaFileAndFailsInWords() throws IOException {
        try (DirectoryTestOrigin secure = new DirectoryTestOrigin() {
            @Override
            public String spec() {
                return cluster.spec().replace("root:", "roots:");
            }
        }) {
            try (Mount mount = mount(
                            secure,
                            "--ca-file",
                            cluster.certificates().certificate("ca").toString())
                    .start()) {
                assertThat(mount.sh("cat $M/set/*").ok()).isEqualTo("12");
                assertThat(mount.cache().resolve("larder.scratch")).isNotEmptyDirectory();
            }
            try (Mount mount = mount(secure, "--timeout", "3s")) {
                assertThat(mount.larder(mount.arguments()).err())
                        .contains("TLS handshake", "--ca-file")
                        .doesNotContain("errno");
            }
        }
    }

    @Test
    @Tag("long")
    void theFilesOfADroppedServerCountAsDeleted() throws IOException {
        try (XrootdCluster failing = new XrootdCluster()) {
            failing.put("1/store/one", bytes("1"));
            failing.put("2/store/two", bytes("2"));
            try (Mount mount = new Mount(failing, "--ttl", "0")
                    .launcher(failing.enter(Mount.LAUNCHER.toString()))
                    .start()) {
                mount.larder("warm", "--pin", mount.root().toString()).ok();

                failing.drop(2);

                assertThat(mount.sh("ls $M").ok()).isEqualToIgnoringWhitespace("one");
                assertThat(mount.sh("cat $M/two").err()).contains("No such file");
            }
        }
    }

    private static Mount mount(TestOrigin origin, String... options) throws IOException {
        return new Mount(origin, options).launcher(cluster.enter(Mount.LAUNCHER.toString()));
    }
}
