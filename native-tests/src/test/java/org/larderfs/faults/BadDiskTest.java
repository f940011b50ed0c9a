package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;

/** A cache disk that fills up or turns read-only under a mount. */
class BadDiskTest {
    @Test
    void readsGoOnWhileTheDiskIsFullAndWhenItTurnsReadOnly() throws Exception {
        try (LoopDisk disk = new LoopDisk(48);
                MockServer server = MockServer.start("dav");
                Mount mount = new Mount(server, "--cache-size", "1GiB", "--write", "back", "--timeout", "3s")) {
            Stock.putAt(server);
            for (String name : List.of("full", "restarted", "freed", "read-only")) {
                server.put(name, Bytes.of(name.hashCode(), 24 * MIB));
            }
            Files.createSymbolicLink(mount.cache(), disk.root());
            Stock.verify(Access.to(mount.start()));

            disk.fill();
            assertStreamsOnce(server, mount, "full");
            mount.stop();
            disk.fill();
            Stock.verify(Access.to(mount.start()));
            assertStreamsOnce(server, mount, "restarted");

            disk.sh("rm mnt/filler; sync -f mnt");
            Accounts.eventually(() -> {
                mount.sh("dd if=$M/freed iflag=direct bs=1M count=8 of=/dev/null")
                        .ok();
                assertThat(mount.status().volumes().get(0).usedBytes()).isGreaterThan(7 * MIB);
            });

            disk.turnReadOnly();
            assertStreamsOnce(server, mount, "read-only");
            mount.sh("cmp $O/freed $M/freed").ok();
            Stock.verify(Access.to(mount));
            assertThat(mount.sh("dd if=$O/large of=$M/new conv=fsync").status()).isNotZero();
            assertThat(mount.status().volumes().get(0).problem()).isNotEmpty();
            mount.stop();
        }
    }

    private static void assertStreamsOnce(MockServer server, Mount mount, String name) throws IOException {
        server.resetTraffic();
        mount.sh("cmp $O/" + name + " $M/" + name).ok();
        assertThat(server.traffic().bodyBytes())
                .as("bytes fetched for %s", name)
                .isBetween(24L * MIB, 48L * MIB);
    }
}
