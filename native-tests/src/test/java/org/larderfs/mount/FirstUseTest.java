package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import org.junit.jupiter.api.Test;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.daemon.fuse.OpenCounter.OpenCounts;
import org.larderfs.servers.MockServer;

/** What somebody sees who has not read the manual. */
class FirstUseTest {
    @Test
    void aMountInTheBackgroundShowsItsWarningsAndItsHits() throws IOException {
        try (MockServer server = MockServer.start("http");
                Mount mount = new Mount(server)) {
            server.put("f", "content".getBytes(StandardCharsets.UTF_8));
            Result start = mount.environment("URL", server.spec()).sh("""
                    umask 022
                    touch $M/hidden
                    echo secret > token
                    $L mount $URL $M --daemon -o defaults,cache_dir=cache,token-file=token,log-file=own.log
                    """);
            start.ok();
            assertThat(start.err())
                    .hasLineCount(2)
                    .contains("mnt is not empty", "every user may read the token file")
                    .doesNotContain("secret");
            assertThat(Files.getPosixFilePermissions(mount.home().resolve("own.log")))
                    .isEqualTo(PosixFilePermissions.fromString("rw-------"));

            assertThat(mount.sh("cat $M/f $M/f $M/f $M/f $M/f; $L status $M").ok())
                    .containsPattern("In memory .* 80.0% of 5 opens")
                    .contains("7 B fetched");
            // This one gets past the kernel's pages.
            mount.sh("dd if=$M/f iflag=direct bs=4096").ok();
            assertThat(mount.call(ProcessHandler.COMMAND, "").get(0).opens()).isEqualTo(new OpenCounts(6, 4));

            assertThat(mount.larder("warm", "mnt/absent").refused(1)).startsWith("larder: " + mount.file("absent"));
            assertThat(mount.larder("help", "umount").ok()).startsWith("Usage: larder unmount");
            mount.larder("umount", "mnt").ok();
            assertThat(mount.root().resolve("hidden")).exists();
        }
    }
}
