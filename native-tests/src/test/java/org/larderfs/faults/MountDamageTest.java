package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.faults.Damage.Part;
import org.larderfs.mount.Mount;
import org.larderfs.servers.MockServer;

/** Damaged caches under real mounts. */
class MountDamageTest {
    private static final String DIRECT_CMP = "dd if=$M/large iflag=direct bs=128K status=none | cmp - $O/large";

    private MockServer server;
    private Mount mount;

    @BeforeEach
    void stock() throws IOException {
        server = MockServer.start("http");
        Stock.putAt(server);
        mount = Mount.of(server);
        Stock.verify(Access.to(mount));
    }

    @AfterEach
    void stop() throws IOException {
        mount.close();
        server.close();
    }

    @Test
    void aFlippedByteAndDataThatIsCutOrDeletedUnderItsIndexAreFetchedAgain() throws IOException {
        assertThat(mount.stop()).isZero();
        Path blocks = mount.cache().resolve("larder.blocks");
        int at = new String(Files.readAllBytes(blocks), StandardCharsets.ISO_8859_1)
                .indexOf(new String(Bytes.of("large".hashCode(), 500_000, 16), StandardCharsets.ISO_8859_1));
        try (RandomAccessFile file = new RandomAccessFile(blocks.toFile(), "rw")) {
            file.seek(at);
            file.write(~Bytes.of("large".hashCode(), 500_000, 1)[0]);
        }
        mount.start();
        assertFetches("cmp <(dd if=$M/large bs=4K skip=122 count=1) <(dd if=$O/large bs=4K skip=122 count=1)");
        assertThat(mount.status().reads().damaged()).isEqualTo(1);

        assertFetches("truncate -s 100000 $C/larder.blocks; " + DIRECT_CMP);

        mount.sh("rm $C/larder.blocks; " + DIRECT_CMP).ok();
        Accounts.eventually(() -> assertThat(mount.log()).contains("works again"));
        assertFetches(DIRECT_CMP);

        assertThat(mount.stop()).isZero();
        Files.delete(blocks);
        mount.start();
        assertFetches("cmp $O/large $M/large");
    }

    @Tag("long")
    @Test
    void everyKindOfDamageToAStoppedCacheIsAMiss() throws IOException {
        Random random = new Random(1);
        for (Damage damage : Damage.values()) {
            for (Part part : List.of(Part.BLOCKS, Part.JOURNAL, Part.TRACKING)) {
                assertThat(mount.stop()).isZero();
                damage.to(mount.cache(), part, random);
                Stock.verify(Access.to(mount.start()));
            }
        }
    }

    /** LMDB trusts its map, so the daemon may die. It must not lie, and the next start must cope. */
    @Tag("long")
    @Test
    void damageToTrackingDataInUseGivesNoWrongByteAndTheNextStartCopes() throws Exception {
        Random random = new Random(2);
        int deaths = 0;
        for (int round = 0; round < 15; round++) {
            mount.restart();
            for (int i = 0; i < 4; i++) {
                Damage.values()[round % Damage.values().length].to(mount.cache(), Part.TRACKING, random);
            }
            try (Crew crew = new Crew(round)) {
                crew.expectErrors();
                crew.add(100, unused -> Stock.verify(Access.to(mount)));
                crew.runFor(Duration.ofSeconds(1));
            }
            deaths += mount.daemon().isAlive() ? 0 : 1;
            mount.daemon().destroyForcibly().waitFor();
            Files.deleteIfExists(mount.home().resolve("crash.log"));
            Stock.verify(Access.to(mount.start()));
            Accounts.assertNoLeak(mount::status);
        }
        System.out.println("damage to tracking data in use ended " + deaths + " of 15 daemons");
    }

    private void assertFetches(String script) throws IOException {
        server.resetTraffic();
        mount.sh(script).ok();
        assertThat(server.traffic().bodyBytes())
                .as("bytes fetched by %s", script)
                .isPositive();
    }
}
