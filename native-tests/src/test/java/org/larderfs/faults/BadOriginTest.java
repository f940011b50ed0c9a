package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.Settings;
import org.larderfs.model.WriteMode;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.MockServer.Fault;

/** Origins that are silent, stall, reset, throttle or flap. */
class BadOriginTest {
    private static final int READERS = 20;

    @Test
    void coldReadsFailByTheTimeoutWhileHitsGoOnAndAllRecovers() throws Exception {
        try (MockServer server = MockServer.start("http");
                Mount mount = new Mount(server, "--timeout", "1s", "--ttl", "forever")) {
            List<Fault> faults = List.of(Fault.SILENT, Fault.STALL_MID_BODY, Fault.RESET, Fault.THROTTLED);
            server.put("cached", Bytes.of(0, 300_000));
            for (Fault fault : faults) {
                for (int i = 0; i < READERS; i++) {
                    server.put(fault + "/" + i, Bytes.of(i, 100_000));
                }
            }
            mount.start().sh("cat $M/cached >/dev/null; stat $M/*/*").ok();
            Access access = Access.to(mount);
            for (Fault fault : faults) {
                server.fault(fault);
                Crew.together(READERS + 1, i -> {
                    if (i == READERS) {
                        mount.sh("df $M; dd if=$M/cached iflag=direct bs=128K | cmp - $O/cached")
                                .ok();
                    } else if (fault == Fault.STALL_MID_BODY) {
                        readOrFail(access, fault + "/" + i, Bytes.of(i, 100_000));
                    } else {
                        assertThatIOException().isThrownBy(() -> access.readAll(fault + "/" + i));
                    }
                });
                server.fault(Fault.NONE);
                Accounts.eventually(
                        () -> mount.sh("diff -r $O/" + fault + " $M/" + fault).ok());
            }
            Accounts.assertIdle(mount::status);
        }
    }

    /** Each retry of a stalled body brings half of the rest, so a read may get through after all. */
    private static void readOrFail(Access access, String path, byte[] content) {
        try {
            Bytes.assertSame(path, access.readAll(path), content);
        } catch (IOException e) {
            assertThat(e).hasMessageContaining("Input/output error");
        }
    }

    @Test
    void aFlappingOriginGivesNoWrongByteAndLosesNoWrite(@TempDir Path cache) throws Exception {
        List<Fault> faults = List.of(
                Fault.UNAVAILABLE,
                Fault.THROTTLED,
                Fault.SILENT,
                Fault.RESET,
                Fault.STALL_MID_BODY,
                Fault.RESET_MID_BODY);
        try (MockServer server = MockServer.start("dav")) {
            Workload load = new Workload(server);
            Settings settings = server.settings()
                    .cacheDir(cache)
                    .cacheSizeBytes(12 * MIB)
                    .ttl(Duration.ZERO)
                    .write(WriteMode.BACK)
                    .writeDelay(Duration.ZERO);
            try (Larder larder = Larder.open(settings)) {
                Access access = Access.to(larder);
                AtomicInteger flaps = new AtomicInteger();
                // Outages this short are bridged by retries, so no call may fail.
                try (Crew crew = load.start(access, 6, 1)) {
                    crew.add(100, random -> {
                        server.fault(faults.get(flaps.getAndIncrement() % faults.size()));
                        Thread.sleep(random.nextInt(120));
                        server.fault(Fault.NONE);
                    });
                    crew.runUntil(() -> flaps.get() > 3 * faults.size() && load.promises() > 10);
                }
                Accounts.eventually(() -> assertThat(larder.sync(backlog -> {})).isEmpty());
                load.verifyWritten(access);
                larder.refresh("");
                load.verifyObjects(access);
                load.verifyOrigin();
                assertThat(larder.status().origin().failures()).isPositive();
                Accounts.assertEmptiedBy(() -> larder.precache().evict(""), larder::status);
            }
        }
    }
}
