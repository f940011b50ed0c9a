package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.Nginx;

class ProfileTest {
    private static final int READS = 300;

    /** Unaligned scattered reads, a stream that stops early, and a small file; all compared with the origin. */
    private static final String JOB = """
            python3 - <<'END'
            import os, random
            def same(name, reads):
                ours, theirs = (os.open(os.environ[root] + '/' + name, os.O_RDONLY) for root in 'MO')
                for offset, length in reads:
                    assert os.pread(ours, length, offset) == os.pread(theirs, length, offset)
            random.seed(1)
            same('d/big one', [(random.randrange(1 << 20, 47 << 20), 16384) for _ in range(%d)])
            same('stream', [(i << 16, 1 << 16) for i in range(128)])
            same('50%% größe', [(0, 1000)])
            END
            """.formatted(READS);

    private static final long JOB_BYTES = READS * 16384L + (8 << 20) + 1000;

    @Test
    void aReplayFetchesWhatTheJobReadsAndTheJobThenFetchesNothing() throws IOException {
        try (Nginx origin = Nginx.start("http");
                Mount mount = new Mount(origin)) {
            origin.put("d/big one", random(48 << 20, 1));
            origin.put("stream", random(32 << 20, 2));
            origin.put("50% größe", random(1000, 3));
            mount.start().sh(JOB).ok();
            mount.sh("$L profile $M > job.profile").ok();
            mount.stop();
            mount.sh("rm -r $C").ok();
            mount.start();
            origin.resetTraffic();

            mount.larder("warm", "--profile", "job.profile", "mnt").ok();

            long fetched = mount.status().origin().bytesFetched();
            await().untilAsserted(() -> assertThat(origin.traffic().bodyBytes()).isBetween(fetched, JOB_BYTES * 3 / 2));
            assertThat(origin.traffic().requests()).isLessThan(30);
            origin.resetTraffic();
            mount.sh(JOB).ok();
            assertThat(origin.traffic().bodyBytes()).isZero();
            assertThat(mount.status().origin().bytesFetched()).isEqualTo(fetched);

            checkMistakes(origin, mount);
        }
    }

    private static void checkMistakes(Nginx origin, Mount mount) throws IOException {
        Path edited = mount.home().resolve("edited");
        Files.writeString(edited, "larder-profile 1\r\n0 10 gone\r\n30000000 77 stream\r\n", StandardCharsets.UTF_16);
        assertThat(mount.larder("warm", "--profile", "edited", "mnt").refused(1))
                .contains("gone", "no such file");
        await().untilAsserted(() -> assertThat(origin.traffic().bodyBytes()).isEqualTo(77));

        Files.writeString(edited, "larder-profile 1\n0 10 stream\n0 10 ../outside\n");
        assertThat(mount.larder("warm", "--profile", "edited", "mnt").refused(2))
                .contains("edited:3:");
        assertThat(mount.larder("profile", "mnt/mistyped").refused(1)).contains("mistyped");
    }
}
