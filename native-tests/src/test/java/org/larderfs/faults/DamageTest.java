package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.WritableFile;
import org.larderfs.faults.Damage.Part;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.ServerProcess;

/** Damaged caches, through the library: stopped and running, with and without unsent writes. */
class DamageTest {
    private static final Map<String, Integer> UNSENT = Map.of("unsent-large", MIB + 70_000, "unsent-small", 200_000);

    private final Map<String, Integer> outcomes = new TreeMap<>();
    private DirectoryTestOrigin origin;
    private Path cache;

    @TempDir
    Path home;

    @BeforeEach
    void stock() throws IOException {
        origin = new DirectoryTestOrigin();
        cache = home.resolve("cache");
        Stock.putAt(origin);
        // A version is provisional while its ctime is fresh, and what is cached of it does not last.
        try (Origin direct = origin.open()) {
            Accounts.eventually(() -> assertThat(
                            direct.stat(ObjectPath.of("scattered2")).version().provisional())
                    .isFalse());
        }
        try (Larder larder = open()) {
            Stock.verify(Access.to(larder));
        }
    }

    @AfterEach
    void stop() throws IOException {
        origin.close();
    }

    @Test
    void aSampleOfDamagedCachesGivesRightBytesOrAnError() throws IOException {
        damage(0, 40);
    }

    @Tag("long")
    @Test
    void aThousandDamagedCachesGiveRightBytesOrAnError() throws IOException {
        damage(1000, 2000);
        assertThat(outcomes).containsKeys("start refused", "unsent file reported");
    }

    @Test
    void aDamagedJournalThatHasLostItsMarkerIsNotAdopted() throws IOException {
        for (Path marker : Part.MARKER.filesIn(cache)) {
            Files.delete(marker);
        }
        for (Path journal : Part.JOURNAL.filesIn(cache)) {
            byte[] bytes = Files.readAllBytes(journal);
            bytes[100] ^= 1;
            Files.write(journal, bytes);
        }
        try (Larder larder = open()) {
            Stock.verify(Access.to(larder));
            assertThat(larder.status().reads().damaged()).isPositive();
        }
    }

    @Test
    void aWriteIsNotPromisedOnceTheTrackingDataIsDeleted() throws IOException {
        try (Larder larder = open()) {
            Files.delete(cache.resolve("tracking/data.mdb"));
            assertThatIOException()
                    .isThrownBy(() -> write(larder, "unsent-small"))
                    .withMessageContaining("mount again");
            Stock.verify(Access.to(larder));
        }
    }

    @Test
    void unreadableTrackingDataIsSetAsideUnlessItMayHoldUnsentWrites() throws IOException {
        Files.write(cache.resolve("tracking/data.mdb"), Bytes.of(1, 50_000));
        try (Larder larder = open()) {
            assertThat(cache.resolve("tracking/data.mdb.damaged")).hasSize(50_000);
            Accounts.assertEmptiedBy(() -> {}, larder::status);
            write(larder, "unsent-small");
        }
        Files.write(cache.resolve("tracking/data.mdb"), Bytes.of(1, 50_000));
        assertThatIOException()
                .isThrownBy(this::open)
                .withMessageContaining("delete " + cache.toRealPath().resolve("larder.unsent"));

        Files.delete(cache.resolve("larder.unsent"));
        try (Larder larder = open()) {
            Stock.verify(Access.to(larder));
        }
    }

    private void damage(int fromSeed, int toSeed) throws IOException {
        ServerProcess.run(home, "cp", "-a", "cache", "clean");
        try (Larder larder = open()) {
            for (String path : UNSENT.keySet()) {
                write(larder, path);
            }
        }
        ServerProcess.run(home, "cp", "-a", "cache", "dirty");
        for (int seed = fromSeed; seed < toSeed; seed++) {
            Random random = new Random(Hashes.mix(seed, 0));
            boolean dirty = random.nextBoolean();
            ServerProcess.run(
                    home,
                    "sh",
                    "-ec",
                    "rm -rf cache; cp -a $0 cache; rm -f $1/unsent-*",
                    dirty ? "dirty" : "clean",
                    origin.root().toString());
            List<String> done = new ArrayList<>(List.of(dirty ? "dirty" : "clean"));
            try {
                damageOnce(random, dirty, done);
            } catch (IOException | AssertionError | RuntimeException e) {
                throw new AssertionError("seed " + seed + ": " + done, e);
            }
        }
        System.out.println((toSeed - fromSeed) + " damaged caches: " + outcomes);
        assertThat(outcomes).containsKey("damage noticed");
    }

    private void damageOnce(Random random, boolean dirty, List<String> done) throws IOException {
        List<Part> parts = random.ints(1 + random.nextInt(2), 0, 8)
                .mapToObj(i -> i < 6 ? Part.values()[i] : Part.BLOCKS)
                .toList();
        // Damage to a map that is in use may end the process, so MountDamageTest does that.
        boolean running = !parts.contains(Part.TRACKING) && random.nextBoolean();
        done.add(running ? "running" : "stopped");
        try (Larder early = running ? open() : null) {
            for (Part part : parts) {
                done.add(Damage.any(cache, part, random));
            }
            if (running) {
                Stock.verify(Access.to(early));
                verifyUnsent(early, dirty);
            }
        }
        Larder larder;
        try {
            larder = open();
        } catch (LarderException e) {
            // A volume that has lost both its files cannot be told from one whose disk is not mounted.
            boolean looksAbsent = e.getMessage().contains("holds unsent writes, and it is not there");
            assertThat(dirty && (looksAbsent || (parts.contains(Part.TRACKING) && e.reason() == Reason.DAMAGED)))
                    .as(e.getMessage())
                    .isTrue();
            count("start refused");
            return;
        }
        try (larder) {
            Stock.verify(Access.to(larder));
            verifyUnsent(larder, dirty);
            if (larder.status().reads().damaged() > 0) {
                count("damage noticed");
            }
            verifyUploads(larder, dirty);
        }
    }

    private void verifyUnsent(Larder larder, boolean dirty) throws IOException {
        for (String path : dirty ? UNSENT.keySet() : Set.<String>of()) {
            try {
                Bytes.assertSame(path, Access.to(larder).readAll(path), content(path));
            } catch (LarderException e) {
                assertThat(e.reason()).as(e.getMessage()).isEqualTo(Reason.DAMAGED);
            }
        }
    }

    private void verifyUploads(Larder larder, boolean dirty) throws IOException {
        List<String> problems = larder.sync(backlog -> {});
        for (String path : dirty ? UNSENT.keySet() : Set.<String>of()) {
            if (Files.exists(origin.file(path))) {
                Bytes.assertSame(path + " at the origin", origin.get(path), content(path));
            } else {
                assertThat(problems).anyMatch(line -> line.contains(path) && line.contains("damaged"));
                count("unsent file reported");
            }
        }
    }

    private void count(String outcome) {
        outcomes.merge(outcome, 1, Integer::sum);
    }

    private static byte[] content(String path) {
        return Bytes.of(path.hashCode(), UNSENT.get(path));
    }

    private static void write(Larder larder, String path) throws IOException {
        try (WritableFile file = larder.changes().create(path, 0644)) {
            file.write(ByteBuffer.wrap(content(path)), 0);
        }
    }

    private Larder open() throws IOException {
        return Larder.open(origin.settings()
                .cacheDir(cache)
                .volume(new VolumeSpec(cache.resolve("fast"), 16 * MIB, OptionalInt.of(2)))
                .volume(new VolumeSpec(cache.resolve("slow"), 16 * MIB, OptionalInt.of(1)))
                .write(WriteMode.BACK)
                .writeDelay(Duration.ofHours(1)));
    }
}
