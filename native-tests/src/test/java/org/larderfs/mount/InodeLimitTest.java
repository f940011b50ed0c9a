package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;

@Tag("long")
class InodeLimitTest {
    /** Left alone, the kernel would keep every inode of a walk, and the daemon with it. */
    @Test
    void aLargeWalkLeavesABoundedNumberOfNodes() throws IOException {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin)) {
            mount.sh("for d in $(seq 12); do mkdir $O/$d; (cd $O/$d; seq 10000 | xargs touch); done")
                    .ok();
            assertThat(mount.start().sh("find $M -empty | wc -l").ok()).isEqualTo("120000\n");
            String count = System.getProperty("java.home") + "/bin/jcmd "
                    + mount.daemon().pid() + " GC.class_histogram | awk '$4 ~ /fuse.Node$/ { print $2 }'";
            await().atMost(Duration.ofMinutes(1))
                    .pollInterval(Duration.ofSeconds(2))
                    .untilAsserted(
                            () -> assertThat(Long.valueOf(mount.sh(count).ok().strip()))
                                    .isBetween(90_000L, 100_001L));
            assertThat(mount.sh("cat $M/1/* | wc -c").ok()).isEqualTo("0\n");
        }
    }
}
