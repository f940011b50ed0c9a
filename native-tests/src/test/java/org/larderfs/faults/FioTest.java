package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.mount.Mount;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.TestOrigin;

/** fio writes checksummed blocks through a mount, and checks them there, after a restart, and at the origin. */
class FioTest {
    @Test
    void randomWritesVerify() throws IOException {
        verify(4, "psync", "back");
    }

    @Tag("long")
    @ParameterizedTest
    @CsvSource({"48, psync, back", "16, mmap, back", "16, psync, through"})
    void verify(int mebibytes, String engine, String mode) throws IOException {
        String fio =
                "fio --name=job --numjobs=3 --size=%dM --ioengine=%s --rw=randwrite --bsrange=4k-256k --fsync=64 --end_fsync=1"
                                .formatted(mebibytes, engine)
                        + " --fallocate=none --verify=crc32c --verify_fatal=1 --randseed=1 --directory=";
        try (TestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(
                        origin, "--write", mode, "--write-delay", "100ms", "--cache-size", 8 * mebibytes + "MiB")) {
            mount.sh(fio + "$M").ok();
            mount.call(SyncHandler.COMMAND, "");
            mount.sh(fio + "$O --verify_only").ok();
            mount.options("--write", mode, "--cache-size", "4MiB").restart();
            assertThat(mount.sh(fio + "$M --verify_only").ok()).contains("READ:");
            assertThat(mount.status().volumes().get(0).evictedBytes()).isPositive();
        }
    }
}
