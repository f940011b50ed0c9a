package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.OptionalInt;
import java.util.Random;
import java.util.stream.Stream;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;

/** What an administrator does to a stopped cache: its disks are absent, moved or swapped, and its options change. */
final class SimulatedDisks {
    private static final long VOLUME_BYTES = VolumeSpec.SIZE_BYTES_MIN;

    private final SteppedCache cache;
    private final Random random;
    private final List<Path> volumes = new ArrayList<>();
    private final Runnable beforeStop;
    private int moves;

    SimulatedDisks(SteppedCache cache, Random random, Runnable beforeStop) throws IOException {
        this.beforeStop = beforeStop;
        this.cache = cache;
        this.random = random;
        for (String disk : List.of("disk1", "disk2")) {
            volumes.add(Files.createDirectories(cache.home.resolve(disk).resolve("volume")));
        }
    }

    void start() throws IOException {
        start(volumes, random.nextInt(6) == 0 ? WriteMode.THROUGH : WriteMode.BACK);
    }

    private void start(List<Path> directories, WriteMode mode) throws IOException {
        cache.start(settings -> {
            // Within one tier a block's volume depends on random ids, which no seed could repeat.
            int first = random.nextInt(2);
            for (int i = 0; i < directories.size(); i++) {
                settings.volumes.add(
                        new VolumeSpec(directories.get(i), VOLUME_BYTES, OptionalInt.of(1 + (first + i) % 2)));
            }
            settings.write = mode;
            settings.ttl = random.nextBoolean() ? Duration.ZERO : Duration.ofHours(1);
            settings.journal = random.nextBoolean();
        });
    }

    /** Does one thing to the stopped cache, and says what. A start that is tried meanwhile may be refused. */
    String meddle() throws IOException {
        int which = random.nextInt(2);
        Path volume = volumes.get(which);
        switch (random.nextInt(7)) {
            case 0 -> {
                Path elsewhere = cache.home.resolve("moved" + moves++);
                Files.move(volume.getParent(), elsewhere);
                volumes.set(which, elsewhere.resolve("volume"));
                return "a volume moves";
            }
            case 1 -> {
                Path aside = Files.move(volumes.get(0).getParent(), cache.home.resolve("aside"));
                Files.move(volumes.get(1).getParent(), volumes.get(0).getParent());
                Files.move(aside, volumes.get(1).getParent());
                return "the volumes swap places";
            }
            case 2 -> {
                whileAbsent(volume.getParent(), () -> tryToRun(volumes, WriteMode.BACK));
                return "a start without a volume's disk";
            }
            case 3 -> {
                whileAbsent(cache.home.resolve("cache"), () -> tryToRun(volumes, WriteMode.BACK));
                return "a start without the cache directory's disk";
            }
            case 4 -> {
                whileAbsent(cache.origin, () -> tryToRun(volumes, WriteMode.BACK));
                return "a start without the origin's disk";
            }
            case 5 -> {
                tryToRun(List.of(volume), WriteMode.BACK);
                return "a start with one volume";
            }
            default -> {
                tryToRun(volumes, WriteMode.READ_ONLY);
                return "a read-only start";
            }
        }
    }

    private void tryToRun(List<Path> directories, WriteMode mode) throws IOException {
        try (cache) {
            start(directories, mode);
            cache.sync();
            beforeStop.run();
        } catch (LarderException e) {
            assertThat(e).hasMessageNotContaining("delete");
        }
    }

    /** Leaves an empty mount point in a disk's place. What is written there is hidden when the disk is back. */
    void whileAbsent(Path disk, IoAction action) throws IOException {
        Path away = Files.move(disk, cache.home.resolve("away"));
        Files.createDirectory(disk);
        try {
            action.run();
        } finally {
            delete(disk);
            Files.move(away, disk);
        }
    }

    static void delete(Path tree) throws IOException {
        try (Stream<Path> all = Files.walk(tree)) {
            for (Path file : all.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(file);
            }
        }
    }
}
