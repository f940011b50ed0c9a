package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.mount.Mount;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.TestOrigin;

/** Kills and power cuts at random moments, under reads, writes, uploads, eviction and copies between tiers. */
class CrashTest {
    private static final int CRASHES_PER_AUDIT = 10;

    private interface Crash {
        void happen(Mount mount) throws IOException;
    }

    @Test
    void aFewKillsLoseNothing() throws Exception {
        killsLoseNothing("dav", 2);
    }

    @Test
    void aFewPowerCutsLoseNothing() throws Exception {
        powerCuts(2);
    }

    @Tag("long")
    @ParameterizedTest
    @CsvSource({"dir, 100", "dav, 100"})
    void killsLoseNothing(String kind, int kills) throws Exception {
        try (TestOrigin origin = kind.equals("dav") ? MockServer.start("dav") : new DirectoryTestOrigin();
                Mount mount = new Mount(origin)) {
            survive(origin, mount, mount.cache(), kills, Mount::kill);
        }
    }

    @Tag("long")
    @Test
    void twentyPowerCutsLoseNothing() throws Exception {
        powerCuts(20);
    }

    private static void powerCuts(int cuts) throws Exception {
        try (LoopDisk disk = new LoopDisk(96);
                TestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin)) {
            Files.createSymbolicLink(mount.cache(), disk.root());
            survive(origin, mount, disk.root(), cuts, running -> disk.cutPower(running.daemon()));
        }
    }

    private static void survive(TestOrigin origin, Mount mount, Path disk, int crashes, Crash crash) throws Exception {
        Workload load = new Workload(origin);
        Access access = Access.to(mount);
        Random random = new Random(origin.spec().startsWith("dav") ? crashes : -crashes);
        for (int round = 0; ; round++) {
            // With the long delay the cache has the only copy at the crash; with the others, uploads are cut off.
            String delay = List.of("1h", "0", "100ms").get(round % 3);
            mount.options(
                            "--write",
                            "back",
                            "--write-delay",
                            delay,
                            "--ttl",
                            "0",
                            "--volume",
                            disk.resolve("fast") + ":8MiB:2",
                            "--volume",
                            disk.resolve("slow") + ":16MiB:1")
                    .start();
            Accounts.assertNoLeak(mount::status);
            load.verifyWritten(access);
            if (round > 0) {
                load.verifyObjects(access);
            }
            if (round == crashes || round % CRASHES_PER_AUDIT == CRASHES_PER_AUDIT - 1) {
                mount.call(SyncHandler.COMMAND, "");
                load.verifyOrigin();
                Accounts.assertEmptiedBy(
                        () -> mount.larder("evict", mount.root().toString()).ok(), mount::status);
            }
            if (round == crashes) {
                break;
            }
            int before = load.promises();
            try (Crew crew = load.start(access, 3, random.nextLong())) {
                crew.runUntil(() -> load.promises() > before);
                crew.runFor(Duration.ofMillis(random.nextInt(900)));
                crew.expectErrors();
                crash.happen(mount);
            }
        }
        assertThat(mount.log()).doesNotContain("ERROR", "Exception", "tracking data is damaged");
        System.out.printf("%d crashes, %d closed writes%n", crashes, load.promises());
    }
}
