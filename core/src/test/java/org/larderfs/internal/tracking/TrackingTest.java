package org.larderfs.internal.tracking;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Random;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TrackingTest {
    @TempDir
    Path directory;

    @Test
    void changesShowAtOnceAndOutliveARestart() throws IOException {
        try (Tracking tracking = Tracking.open(directory)) {
            tracking.put(Table.META.key("kept"), new Encoder().putText("é\udcff"));
            tracking.put(Table.META.key("deleted"), new Encoder());
            tracking.sync();
            tracking.delete(Table.META.key("deleted"));
            assertThat(tracking.get(Table.META.key("deleted"))).isNull();
        }
        try (Tracking tracking = Tracking.open(directory)) {
            assertThat(tracking.get(Table.META.key("kept")).getText()).isEqualTo("é\udcff");
            assertThat(tracking.get(Table.META.key("deleted"))).isNull();
        }
    }

    @Test
    void aSmallMapGrowsAndEverythingCanStillBeDeleted() throws IOException {
        try (Tracking tracking = Tracking.open(directory, 1 << 16)) {
            fill(tracking, 20_000);
            assertThat(count(tracking)).isEqualTo(20_000);
            tracking.scan(Table.SLOTS, (key, value) -> tracking.delete(Table.SLOTS.key(key.getLong())));
            tracking.sync();
            assertThat(count(tracking)).isZero();
        }
    }

    @Test
    void aLargeStoreThatHasGrownIsReadWithoutBecomingResident() throws IOException {
        try (Tracking tracking = Tracking.open(directory, 1 << 20)) {
            for (long i = 0; i < 100_000; i++) {
                tracking.put(Table.SLOTS.key(i), new Encoder().putBytes(new byte[600]));
            }
            tracking.sync();

            assertThat(count(tracking)).isEqualTo(100_000);
            assertThat(tracking.sizeBytes()).isGreaterThan(60 << 20);
            String resident = Files.readAllLines(Path.of("/proc/self/smaps")).stream()
                    .dropWhile(line -> !line.endsWith(dataFile().toString()))
                    .filter(line -> line.startsWith("Rss:"))
                    .findFirst()
                    .orElseThrow();
            assertThat(Long.parseLong(resident.replaceAll("\\D", ""))).as("KiB").isLessThan(30 << 10);
        }
    }

    @Test
    void theCheckPassesWhateverLmdbWrote() throws Exception {
        Random random = new Random(1);
        try (Tracking tracking = Tracking.open(directory)) {
            for (int round = 0; round < 60; round++) {
                for (int i = random.nextInt(800); i > 0; i--) {
                    byte[] key = Table.SLOTS.key(random.nextInt(3000));
                    if (random.nextInt(10) < (round / 10 % 2 == 0 ? 2 : 9)) {
                        tracking.delete(key);
                    } else {
                        tracking.put(
                                key,
                                new Encoder()
                                        .putBytes(new byte[random.nextInt(random.nextInt(20) == 0 ? 30_000 : 300)]));
                    }
                }
                tracking.sync();
                StoreCheck.check(dataFile());
            }
            assertThat(count(tracking)).isPositive();
        }
    }

    @Test
    void damagedDataIsSetAsideUnlessItMayHoldUnsentWrites() throws IOException {
        try (Tracking tracking = Tracking.open(directory)) {
            fill(tracking, 1000);
            tracking.directory().markUnsent(true);
        }
        try (RandomAccessFile file = new RandomAccessFile(dataFile().toFile(), "rw")) {
            file.setLength(file.length() / 2);
        }
        assertThatThrownBy(() -> Tracking.open(directory))
                .hasMessageContaining("may hold writes")
                .hasMessageContaining("larder.unsent");
        Files.delete(directory.resolve("larder.unsent"));
        try (Tracking tracking = Tracking.open(directory)) {
            assertThat(count(tracking)).isZero();
        }
        assertThat(directory.resolve("tracking/data.mdb.damaged")).exists();
    }

    @Test
    void aCacheInUseOrOfANewerFormatIsRefused() throws IOException {
        try (Tracking first = Tracking.open(directory)) {
            assertThatThrownBy(() -> Tracking.open(first.directory().path())).hasMessageContaining("in use");
        }
        Files.writeString(directory.resolve("larder.format"), "larder cache format 3\n");
        assertThatThrownBy(() -> Tracking.open(directory)).hasMessageContaining("newer");
    }

    private Path dataFile() {
        return directory.resolve("tracking/data.mdb");
    }

    private static void fill(Tracking tracking, int count) throws IOException {
        for (int i = 0; i < count; i++) {
            tracking.put(Table.SLOTS.key(i), new Encoder().putBytes(new byte[200]));
        }
        tracking.sync();
    }

    private static int count(Tracking tracking) throws IOException {
        AtomicInteger count = new AtomicInteger();
        tracking.scan(Table.SLOTS, (key, value) -> count.incrementAndGet());
        return count.get();
    }
}
