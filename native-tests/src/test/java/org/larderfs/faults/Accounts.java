package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.File;
import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.Callable;
import org.awaitility.core.ThrowingRunnable;
import org.larderfs.mount.Result;
import org.larderfs.stats.Status;

/** Compares what a cache says of its space and queues with its disks. */
final class Accounts {
    /** The file system's own index of a sparse file. */
    static final long SLACK_BYTES = 32 << 10;

    private static final Duration PATIENCE = Duration.ofSeconds(40);

    private Accounts() {}

    /** What blocks, journals and blobs take on the disk. */
    static long onDisk(String volume) throws IOException {
        // du complains of files that are evicted under it.
        String script = "du -scB1 larder.blocks $(ls | grep -E '^[0-9a-f]{64}$') 2>/dev/null | tail -1 | cut -f1";
        return Long.parseLong(Result.of(new ProcessBuilder("sh", "-c", script).directory(new File(volume)))
                .ok()
                .strip());
    }

    static void assertNoLeak(Callable<Status> status) {
        eventually(() -> {
            for (Status.VolumeStatus volume : status.call().volumes()) {
                assertThat(volume.usedBytes()).isLessThanOrEqualTo(volume.sizeBytes());
                assertThat(onDisk(volume.directory()))
                        .as("bytes in %s", volume)
                        .isLessThanOrEqualTo(volume.usedBytes() + SLACK_BYTES);
            }
        });
    }

    /** Whatever was counted twice, or reserved and never released, is left over when everything has been evicted. */
    static void assertEmptiedBy(ThrowingRunnable evictAll, Callable<Status> status) {
        assertIdle(status);
        eventually(() -> {
            evictAll.run();
            assertThat(status.call().volumes()).allMatch(volume -> volume.usedBytes() == 0);
        });
        assertNoLeak(status);
    }

    static void assertIdle(Callable<Status> status) {
        eventually(() -> {
            Status now = status.call();
            assertThat(now.queues()).isEqualTo(new Status.Queues(0, 0, 0, 0, 0));
            assertThat(now.writes().dirtyBytes()).as("dirty bytes").isZero();
            assertThat(now.jobs().reservedBytes()).as("reserved bytes").isZero();
        });
    }

    static void eventually(ThrowingRunnable assertion) {
        await().pollDelay(Duration.ZERO).atMost(PATIENCE).untilAsserted(assertion);
    }
}
