package org.larderfs.internal.metadata;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.metadata.WalkPredictor.ListingGuess;
import org.larderfs.internal.util.ObjectPath;

/** The predictors on traces. Time is counted in round trips: all requests that are out end when the program waits. */
class PredictorsTest {
    private static final long MINUTE = Duration.ofMinutes(1).toNanos();

    private final MemoryTree tree = new MemoryTree();
    private final Set<ObjectPath> listed = new HashSet<>();
    private final List<ListingGuess> out = new ArrayList<>();
    private final LookupPredictor lookups = new LookupPredictor(MINUTE);
    private WalkPredictor walks;
    private int flatDirectoriesMax = Integer.MAX_VALUE;
    private int roundTrips;
    private int guesses;

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    void aWalkWaitsForFewOfItsDirectories(boolean depthFirst) throws IOException {
        plant(1000, false);
        assertThat(walk(depthFirst, Integer.MAX_VALUE)).isEqualTo(1111);
        assertThat(roundTrips).isLessThan(1111 / 12);
        assertThat(guesses).isLessThan(1111);
    }

    @Test
    void withFlatListingsOneGuessBringsTheTree() throws IOException {
        plant(1000, true);
        walk(true, Integer.MAX_VALUE);
        assertThat(guesses).isOne();
        assertThat(roundTrips).isEqualTo(WalkPredictor.LISTINGS_BEFORE_GUESSING);
    }

    @Test
    void aTreeThatIsTooLargeForOneFlatListingIsTakenInParts() throws IOException {
        flatDirectoriesMax = 150;
        plant(1000, true);
        walk(true, Integer.MAX_VALUE);
        assertThat(guesses).isLessThan(1111 / 20);
        assertThat(roundTrips).isLessThan(20);
    }

    @Test
    void aWalkThatIsBrokenOffWastesABoundedMultiple() throws IOException {
        plant(1000, false);
        walk(true, 5);
        while (!out.isEmpty()) {
            endGuesses();
        }
        assertThat(guesses).isBetween(1, 5 * WalkPredictor.GUESSES_PER_LISTING);
    }

    @Test
    void unrelatedRepeatedAndSlowListingsAreNoWalk() throws IOException {
        plant(1000, false);
        for (String path : List.of("1", "2/2", "3", "1", "1", "4/4", "5")) {
            list(ObjectPath.of(path), 0);
        }
        list(ObjectPath.ROOT, MINUTE);
        list(ObjectPath.of("6"), 2 * MINUTE);
        list(ObjectPath.of("6/6"), 3 * MINUTE);
        assertThat(guesses).isZero();
    }

    @Test
    void theThirdNameInADirectoryListsItOnce() throws IOException {
        assertThat(List.of(miss("d/a", 0), miss("d/a", 0), miss("e/b", 0), miss("d/b", 0)))
                .containsOnly(0);
        assertThat(miss("d/c", 0)).isPositive();
        assertThat(miss("d/d", 0)).isZero();
    }

    @Test
    void lookupsThatAreFarApartListNothing() throws IOException {
        for (int i = 0; i < 10; i++) {
            assertThat(miss("d/" + i, i * MINUTE * 2 / 3)).isZero();
        }
    }

    @Test
    void aHugeDirectoryIsListedOnlyAsFarAsItsLookupsAreWorth() throws IOException {
        long entriesListed = 0;
        for (int i = 1; i <= 2000; i++) {
            int entriesMax = miss("huge/" + i, 0);
            if (entriesMax > 0) {
                entriesListed += entriesMax;
                lookups.ended(ObjectPath.of("huge"), false);
            }
            assertThat(entriesListed).isLessThanOrEqualTo(1000 + 150L * i);
        }
        assertThat(entriesListed).isGreaterThan(50_000);
    }

    @Test
    void aDirectoryThatIsKnownToBeLargeIsNotTriedEarly() throws IOException {
        int lookupsMade = 1;
        while (lookups.missed(ObjectPath.of("d/" + lookupsMade), 30_000, 0) == 0) {
            lookupsMade++;
        }
        assertThat(lookupsMade).isEqualTo(300);
    }

    private int miss(String path, long nanos) throws IOException {
        return lookups.missed(ObjectPath.of(path), 0, nanos);
    }

    private void plant(int leaves, boolean flat) throws IOException {
        for (int i = 0; i < leaves; i++) {
            tree.add(i / 100 + "/" + i / 10 % 10 + "/" + i % 10 + "/file");
        }
        walks = new WalkPredictor(flat, listed::contains);
    }

    private int walk(boolean depthFirst, int directoriesMax) {
        Deque<ObjectPath> left = new ArrayDeque<>(List.of(ObjectPath.ROOT));
        int count = 0;
        for (; !left.isEmpty() && count < directoriesMax; count++) {
            ObjectPath directory = depthFirst ? left.removeLast() : left.removeFirst();
            list(directory, 0);
            left.addAll(tree.subdirectories(directory));
        }
        return count;
    }

    private void list(ObjectPath directory, long nanos) {
        send(walks.asked(directory, nanos));
        if (!listed.contains(directory)) {
            roundTrips++;
            endGuesses();
            listed.add(directory);
        }
        send(walks.answered(directory, () -> tree.subdirectories(directory)));
    }

    private void send(List<ListingGuess> sent) {
        guesses += sent.size();
        out.addAll(sent);
    }

    private void endGuesses() {
        List<ListingGuess> ending = List.copyOf(out);
        out.clear();
        for (ListingGuess guess : ending) {
            if (guess.wholeTree()) {
                List<ObjectPath> complete = new ArrayList<>();
                List<ObjectPath> unfinished = new ArrayList<>();
                listFlat(guess.directory(), complete, unfinished);
                listed.addAll(complete);
                send(walks.ended(guess, complete.size(), List.of(), unfinished));
            } else {
                listed.add(guess.directory());
                send(walks.ended(guess, 1, tree.subdirectories(guess.directory()), List.of()));
            }
        }
    }

    private boolean listFlat(ObjectPath directory, List<ObjectPath> complete, List<ObjectPath> unfinished) {
        boolean whole = complete.size() < flatDirectoriesMax
                && tree.subdirectories(directory).stream().allMatch(below -> listFlat(below, complete, unfinished));
        (whole ? complete : unfinished).add(directory);
        return whole;
    }
}
