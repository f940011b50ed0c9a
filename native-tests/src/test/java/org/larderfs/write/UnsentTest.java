package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.write.Writes.MIB;
import static org.larderfs.write.Writes.bytes;
import static org.larderfs.write.Writes.random;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.Test;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;

/** {@code larder unsent}, on a mount and on the cache that a killed one has left. */
class UnsentTest {
    @Test
    void changesAreListedExportedAndDiscardedWithAndWithoutAMount() throws IOException {
        byte[] large = random(2 * MIB + 5, 1);
        try (MockServer server = MockServer.start("dav");
                Mount mount = new Mount(server, "--write=back", "--write-delay=1h")) {
            server.put("d/edited", bytes("theirs"));
            mount.options(
                            "--write=back",
                            "--write-delay=1h",
                            "--volume=" + mount.home().resolve("volume") + ":64MiB")
                    .start();
            Files.write(mount.file("d/large"), large);
            mount.sh("printf +ours >> $M/d/edited; echo x > $M/$'odd\\e[2J'; chmod 640 $M/d/large")
                    .ok();
            String cache = mount.cache().toString();
            Path saved = mount.home().resolve("saved");

            assertThat(mount.larder("unsent", "list", mount.root().toString())
                            .ok()
                            .lines())
                    .containsExactly(
                            "changed       11 B  " + mount.file("d/edited"),
                            "new        2.0 MiB  " + mount.file("d/large"),
                            "new            2 B  " + mount.root() + "/odd\\x1B[2J");
            assertThat(mount.larder("unsent", "list", cache).refused(1)).contains("is mounted");
            mount.kill();

            server.resetTraffic();
            mount.larder("unsent", "export", "--cache-dir", cache, "d", "--to", saved.toString())
                    .ok();
            assertThat(saved.resolve("d/large")).hasBinaryContent(large);
            assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(saved.resolve("d/large"))))
                    .isEqualTo("rw-r-----");
            assertThat(saved.resolve("d/edited")).hasContent("theirs+ours");
            assertThat(mount.larder("unsent", "export", cache, "--to", saved.toString())
                            .refused(1))
                    .contains("replaces nothing");
            assertThat(mount.larder("unsent", "discard", "--cache-dir", cache).refused(2))
                    .contains("name the files");
            assertThat(mount.larder("unsent", "discard", "--cache-dir", cache, "/d/edited", "--json")
                            .ok())
                    .startsWith("{\"path\":\"d/edited\",\"change\":\"changed\",\"sizeBytes\":11,");
            assertThat(server.traffic().requests()).isZero();

            Writes.settle(mount.start());
            assertThat(mount.file("d/edited")).hasContent("theirs");
            assertThat(server.get("d/edited")).isEqualTo(bytes("theirs"));
            assertThat(server.file("d/large")).hasBinaryContent(large);
        }
    }
}
