package org.larderfs.internal.predict;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** Plays reads of a made-up tree to the predictor, with a link that delivers every guess at once. */
class TreePredictorTest implements TreePredictor.KnownNames {
    private static final int FILE_BYTES = 100_000;

    private final FakeClock clock = new FakeClock();
    private final GuessBudget budget = new GuessBudget(clock);
    private final TreePredictor predictor = new TreePredictor(this, budget, clock);
    private final Map<ObjectPath, TreeMap<String, Kind>> tree = new HashMap<>();
    private final Set<ObjectPath> unlisted = new HashSet<>();
    private final Set<ObjectPath> fetched = new HashSet<>();
    private long roomBytes = Long.MAX_VALUE / 2;
    private int misses;

    @ParameterizedTest
    @CsvSource({"1, 3000", "30, 100", "500, 6"})
    void aShuffledEpochSoonHasEverything(int directories, int filesEach) {
        List<ObjectPath> files = shuffled(make(directories, filesEach, ".jpg"));
        files.forEach(this::read);
        assertThat(misses).isLessThan(files.size() / 8);
    }

    @ParameterizedTest
    @CsvSource({"1, 10000", "100, 100", "20, 100", "2000, 5"})
    void aSampleOfAHundredthCostsUnderThreeTimesItsBytes(int directories, int filesEach) {
        List<ObjectPath> files = shuffled(make(directories, filesEach, ".jpg"));
        files.subList(0, files.size() / 100).forEach(this::read);
        assertThat(fetched.size()).isLessThanOrEqualTo(3 * files.size() / 100);
    }

    @ParameterizedTest
    @CsvSource({"1, 10000", "100, 100", "1000, 10"})
    void soDoesTheFirstHundredth(int directories, int filesEach) {
        List<ObjectPath> files = make(directories, filesEach, ".jpg");
        files.subList(0, files.size() / 100).forEach(this::read);
        assertThat(fetched.size()).isLessThanOrEqualTo(3 * files.size() / 100);
    }

    @Test
    void filesInTheOrderOfTheListingAreFollowedFromTheThirdOn() {
        make(1, 10_000, ".txt").subList(0, 150).forEach(this::read);
        assertThat(misses).isEqualTo(3);
    }

    @Test
    void filesOfAKindThatTheJobDoesNotReadAreLeftAlone() {
        make(10, 100, ".raw");
        shuffled(make(10, 100, ".json")).forEach(this::read);
        assertThat(fetched).filteredOn(file -> file.name().endsWith(".raw")).isEmpty();
    }

    @Test
    void aTreesUnlistedDirectoriesAreListedAndThenFetched() {
        List<ObjectPath> files = make(10, 50, ".c");
        files.subList(250, 500).forEach(file -> unlisted.add(file.parent()));
        shuffled(files.subList(0, 250)).subList(0, 100).forEach(this::read);
        assertThat(fetched).containsAll(files);
    }

    @Test
    void nothingIsGuessedWithoutRoom() {
        roomBytes = FILE_BYTES - 1;
        make(1, 100, ".txt").forEach(this::read);
        assertThat(misses).isEqualTo(100);
    }

    private void read(ObjectPath file) {
        misses += fetched.add(file) ? 1 : 0;
        TreePredictor.TreeAdvice advice = predictor.read(file, FILE_BYTES, roomBytes);
        advice.files().forEach(guess -> predictor.dequeued(guess.path(), fetched.add(guess.path())));
        advice.directories().forEach(unlisted::remove);
    }

    /** Returns the files in the order of a walk. */
    private List<ObjectPath> make(int directories, int filesEach, String suffix) {
        List<ObjectPath> files = new ArrayList<>();
        for (int d = 0; d < directories; d++) {
            ObjectPath directory =
                    enter(enter(ObjectPath.ROOT, "set", Kind.DIRECTORY), "d" + (10_000 + d), Kind.DIRECTORY);
            for (int f = 0; f < filesEach; f++) {
                files.add(enter(directory, "f" + (100_000 + f) + suffix, Kind.FILE));
            }
        }
        return files;
    }

    private ObjectPath enter(ObjectPath directory, String name, Kind kind) {
        tree.computeIfAbsent(directory, key -> new TreeMap<>()).put(name, kind);
        return directory.child(name);
    }

    private static List<ObjectPath> shuffled(List<ObjectPath> files) {
        return FilePredictorTest.shuffled(files.size()).stream().map(files::get).toList();
    }

    @Override
    public @Nullable List<DirectoryEntry> entries(ObjectPath directory) {
        return unlisted.contains(directory)
                ? null
                : tree.get(directory).entrySet().stream()
                        .map(entry -> new DirectoryEntry(entry.getKey(), entry.getValue()))
                        .toList();
    }

    @Override
    public long sizeBytes(ObjectPath file) {
        return FILE_BYTES;
    }
}
