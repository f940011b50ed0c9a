package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.larderfs.Library.MIB;
import static org.larderfs.Library.eventually;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Rule;
import org.larderfs.mount.Requirements;
import org.larderfs.mount.Result;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.PathReport;

class TiersTest {
    private final Library rig = new Library();
    private final List<Path> disks = new ArrayList<>();

    TiersTest() throws IOException {}

    @AfterEach
    void close() throws IOException {
        for (Path disk : disks) {
            run("umount", "--lazy", disk.toString());
        }
        rig.close();
    }

    private void openTwoTiers(int fastMebibytes, Rule... rules) throws IOException {
        rig.open(settings -> {
            settings.volume(rig.volume("fast", fastMebibytes, 9)).volume(rig.volume("slow", 32, 1));
            Arrays.stream(rules).forEach(settings::rule);
        });
    }

    private Path disk(String name, int mebibytes) throws IOException {
        Requirements.root();
        Path disk = Files.createDirectory(rig.directory(name));
        run("mount", "-t", "tmpfs", "-o", "size=" + mebibytes + "m", "tmpfs", disk.toString());
        disks.add(disk);
        return disk;
    }

    private static void run(String... command) throws IOException {
        Result.of(new ProcessBuilder(command)).ok();
    }

    private static Rule rule(String glob, long sizeBytesMin, Set<Path> volumes, String... refused) {
        return new Rule(glob, sizeBytesMin, Long.MAX_VALUE, volumes, Set.of(refused), false, false);
    }

    @Test
    void rulesChooseVolumesAndRefuseTiers() throws IOException {
        openTwoTiers(
                16,
                rule("*.idx", 0, Set.of(rig.directory("fast"))),
                rule("tmp/", 0, Set.of(), "9", "1"),
                rule("**", 2 * MIB, Set.of(), "9"));
        for (String path : List.of("a/big.idx", "a/big", "tmp/x")) {
            rig.put(path, 2 * MIB);
            rig.costOfReading(path);
        }
        rig.put("small", 100);
        rig.costOfReading("small");

        assertThat(rig.spread("a/big.idx")).containsExactly(2L * MIB, 0L);
        assertThat(rig.spread("a/big")).containsExactly(0L, 2L * MIB);
        assertThat(rig.spread("small")).containsExactly(100L, 100L);
        assertThat(rig.info("tmp/x").cachedBytes()).isZero();
        assertThat(rig.warm("tmp").failures()).singleElement().asString().contains("no volume takes /tmp/x");
    }

    @Test
    void evictedDataMovesDownWhenNoLowerTierHasIt() throws IOException {
        rig.put("f", 4 * MIB);
        rig.put("other", 16 * MIB);
        rig.open(settings -> settings.volume(rig.volume("fast", 8, 9)));
        rig.costOfReading("f");
        openTwoTiers(8);

        rig.costOfReading("other");

        assertThat(rig.spread("f")).containsExactly(0L, 4L * MIB);
        assertThat(rig.costOfReading("f")).isZero();
    }

    @Test
    void aPinnedSetLargerThanTheFastTierLeavesThatTierToOthers() throws IOException {
        openTwoTiers(8);
        rig.put("set", 24 * MIB);
        rig.put("hot", 2 * MIB);
        rig.put("too-much", 8 * MIB);

        assertThat(rig.warm("set", Precache.Option.PIN).readyFiles()).isOne();
        assertThat(rig.origin.traffic().bodyBytes()).isEqualTo(24 * MIB);
        assertThat(rig.spread("set").get(1)).isEqualTo(24 * MIB);
        rig.warm("hot");
        assertThat(rig.spread("hot")).containsExactly(2L * MIB, 2L * MIB);
        assertThatThrownBy(() -> rig.start("too-much")).hasMessageContaining("slow");
    }

    @Test
    void aPinThatARuleKeepsInTheFastTierStaysThere() throws IOException {
        openTwoTiers(8, rule("pinned", 0, Set.of(rig.directory("fast"))));
        rig.put("pinned", 3 * MIB);
        rig.put("scan", 24 * MIB);
        rig.warm("pinned", Precache.Option.PIN);
        rig.costOfReading("scan");
        assertThat(rig.spread("pinned")).containsExactly(3L * MIB, 0L);
    }

    @Test
    void aVolumeThatIsAddedOrLostCostsOnlyItsShare() throws IOException {
        rig.put("f", 24 * MIB);
        rig.open(settings -> settings.volume(rig.volume("a", 32, 1)).volume(rig.volume("b", 32, 1)));
        rig.costOfReading("f");
        long share = rig.spread("f").get(1);
        assertThat(rig.spread("f").get(0) + share).isEqualTo(24 * MIB);

        rig.open(settings -> settings.volume(rig.volume("c", 32, 1)).volume(rig.volume("a", 32, 1)));
        assertThat(rig.costOfReading("f")).isEqualTo(share);
    }

    @Test
    void aVolumeThatIsEmptiedWhileInUseIsFilledAgainFromBelow() throws IOException {
        openTwoTiers(8);
        rig.put("f", 3 * MIB);
        rig.warm("f");

        run("rm", "-r", rig.directory("fast").toString());
        eventually(() -> rig.spread("f").get(0) == 0 && rig.problemOf(0).isEmpty());

        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.spread("f")).containsExactly(3L * MIB, 3L * MIB);
        assertThat(rig.info("f").state()).isEqualTo(PathReport.State.READY);
    }

    @Test
    void aReadThatFailsInOneTierIsServedAndRepairedFromTheNext() throws IOException {
        openTwoTiers(8);
        rig.put("f", 3 * MIB);
        rig.warm("f");
        run("truncate", "-s", "1500K", rig.directory("fast/larder.blocks").toString());

        assertThat(rig.costOfReading("f")).isZero();

        assertThat(rig.larder.status().reads().damaged()).isEqualTo(2);
        assertThat(rig.spread("f")).containsExactly(3L * MIB, 3L * MIB);
    }

    @Test
    void aFailingVolumeIsReportedLeftOutAndTakenBack() throws IOException {
        Path obstacle = Files.createDirectories(rig.directory("fast/larder.blocks"));
        openTwoTiers(8);
        rig.put("f", 2 * MIB);
        assertThat(rig.problemOf(0)).isEqualTo("Is a directory");
        rig.costOfReading("f");
        assertThat(rig.spread("f")).containsExactly(0L, 2L * MIB);

        Files.delete(obstacle);
        eventually(() -> rig.problemOf(0).isEmpty());
        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.spread("f")).containsExactly(2L * MIB, 2L * MIB);
    }

    @Test
    void aFullVolumeIsReportedLeftOutAndTakenBack() throws IOException {
        Path disk = disk("fast", 16);
        openTwoTiers(8);
        rig.put("f", 3 * MIB);
        Files.write(disk.resolve("ballast"), new byte[16 * MIB - 8192]);

        assertThat(rig.costOfReading("f")).isEqualTo(3 * MIB);
        eventually(() -> !rig.problemOf(0).isEmpty());
        assertThat(rig.spread("f")).containsExactly(0L, 3L * MIB);

        Files.delete(disk.resolve("ballast"));
        eventually(() -> rig.problemOf(0).isEmpty());
        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.spread("f")).containsExactly(3L * MIB, 3L * MIB);
    }

    @Test
    void aReadOnlyVolumeIsStillReadAndKeepsItsData() throws IOException {
        Path disk = disk("only", 32);
        rig.open(settings -> settings.volume(rig.volume("only", 16, 1)));
        rig.put("old", 2 * MIB);
        rig.put("new", 2 * MIB);
        rig.warm("old");
        rig.larder.close();
        run("mount", "-o", "remount,ro", disk.toString());
        rig.restart();

        assertThat(rig.problemOf(0)).isEqualTo("Read-only file system");
        assertThat(rig.costOfReading("old")).isZero();
        assertThat(rig.costOfReading("new")).isEqualTo(2 * MIB);

        run("mount", "-o", "remount,rw", disk.toString());
        eventually(() -> rig.problemOf(0).isEmpty());
        assertThat(rig.warm("new").readyFiles()).isOne();
        assertThat(rig.costOfReading("old")).isZero();
    }

    @Test
    void recentlyUsedDataIsNotEvictedAndReadsGoOn() throws IOException {
        rig.open(settings -> settings.cacheSizeBytes(8 * MIB).minAge(Duration.ofHours(1)));
        rig.put("recent", 6 * MIB);
        rig.put("scan", 24 * MIB);
        rig.costOfReading("recent");
        assertThat(rig.costOfReading("scan")).isLessThan(36 * MIB);
        assertThat(rig.costOfReading("recent")).isZero();
    }

    @Test
    void withoutOfflineServiceAnOutageIsAnError() throws IOException {
        rig.open(settings -> settings.offline(false).ttl(Duration.ZERO).timeout(Duration.ofSeconds(1)));
        rig.put("f", 100);
        rig.costOfReading("f");
        rig.origin.fault(MockServer.Fault.UNAVAILABLE);
        assertThatThrownBy(() -> rig.read("f")).matches(e -> LarderException.is(e, Reason.UNREACHABLE));
        rig.origin.fault(MockServer.Fault.NONE);
        assertThat(rig.costOfReading("f")).isZero();
    }

    @Test
    void aCacheStartsWithoutItsOriginAndWhatItLacksIsAnError() throws IOException {
        rig.open(settings -> settings.timeout(Duration.ofSeconds(1)));
        byte[] cached = rig.put("d/cached", 2 * MIB);
        rig.put("d/listed", 100);
        rig.put("d/sub/unseen", 100);
        rig.larder.list("d");
        rig.costOfReading("d/cached");
        rig.origin.fault(MockServer.Fault.SILENT);
        rig.restart();

        assertThat(rig.larder.list("d")).extracting(DirectoryEntry::name).containsExactly("cached", "listed", "sub");
        assertThat(rig.read("d/cached")).isEqualTo(cached);
        rig.origin.fault(MockServer.Fault.UNAVAILABLE);
        assertThatThrownBy(() -> rig.read("d/listed")).matches(e -> LarderException.is(e, Reason.UNREACHABLE));
        assertThatThrownBy(() -> rig.larder.list("d/sub")).matches(e -> LarderException.is(e, Reason.UNREACHABLE));

        Precache.Warming queued = rig.start("d/listed");
        assertThat(queued.await(Duration.ZERO).originReachable()).isFalse();
        rig.origin.fault(MockServer.Fault.NONE);
        assertThat(Library.finish(queued).readyFiles()).isOne();
    }
}
