package org.larderfs.internal.volume;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.content.StorageFixture;

/** Replays traces of reads through the policy and the invalidator. The volume has room for 1,024 blocks. */
class EvictionPolicyTest {
    private static final int BLOCK_BYTES = 64 << 10;
    private static final int CAPACITY = 1024;

    private final StorageFixture storage;
    private final Volume volume;
    private final Invalidator invalidator;
    private final Map<Integer, FakeResident> cached = new HashMap<>();
    private final Random random = new Random(1);

    EvictionPolicyTest(@TempDir Path home) throws IOException {
        storage = new StorageFixture(home, 64);
        volume = storage.volume(0);
        invalidator = new Invalidator(volume, Duration.ZERO, Duration.ofDays(100_000));
    }

    @AfterEach
    void close() throws IOException {
        storage.close();
    }

    private boolean has(int block) {
        return cached.containsKey(block) && cached.get(block).present;
    }

    private void makeRoom() {
        if (volume.space().isShort()) {
            invalidator.step();
        }
    }

    /** Returns whether it was a hit. The first read of a guess is none. */
    private boolean read(int block) {
        storage.clock.advance(Duration.ofMillis(1));
        if (!has(block)) {
            cached.put(block, FakeResident.read(volume, block, BLOCK_BYTES));
            makeRoom();
            return false;
        }
        FakeResident resident = cached.get(block);
        boolean hit = !resident.isGuess();
        volume.policy().confirmGuess(resident);
        resident.touch(hit);
        return hit;
    }

    private void guess(int block) {
        if (!has(block)) {
            cached.put(block, FakeResident.guessed(volume, block, BLOCK_BYTES));
            makeRoom();
        }
    }

    private int hitsOf(List<Integer> trace) {
        return (int) trace.stream().filter(this::read).count();
    }

    private static List<Integer> blocks(int first, int count) {
        return IntStream.range(first, first + count).boxed().toList();
    }

    /** One pass over files of so many blocks, each read with as much read-ahead as the volume allows. */
    private int hitsOfAPass(int first, int files, int fileBlocks, boolean shuffled) {
        List<Integer> order = new ArrayList<>(blocks(0, files));
        if (shuffled) {
            Collections.shuffle(order, random);
        }
        int hits = 0;
        for (int file : order) {
            int end = first + (file + 1) * fileBlocks;
            for (int block = end - fileBlocks, ahead = block; block < end; block++) {
                boolean hit = read(block);
                hits += hit ? 1 : 0;
                ahead = Math.max(ahead, block + 1);
                while (!hit && ahead < Math.min(end, block + 1 + volume.guessRoomBytes() / BLOCK_BYTES)) {
                    guess(ahead++);
                }
            }
        }
        return hits;
    }

    @ParameterizedTest
    @CsvSource({
        "1100, 1, false",
        "1100, 1, true",
        "2048, 1, false",
        "2048, 1, true",
        "10000, 1, false",
        "10000, 1, true",
        "100, 20, true",
        "12, 256, false",
        "12, 256, true",
        "3, 700, true",
        "16, 128, true",
        "6, 256, true",
        "1, 4000, false"
    })
    void fromTheThirdPassNineTenthsOfTheVolumeAreHits(int files, int fileBlocks, boolean shuffled) {
        hitsOfAPass(0, files, fileBlocks, shuffled);
        hitsOfAPass(0, files, fileBlocks, shuffled);
        for (int pass = 3; pass <= 12; pass++) {
            assertThat(hitsOfAPass(0, files, fileBlocks, shuffled))
                    .as("pass %d", pass)
                    .isGreaterThan(CAPACITY * 9 / 10);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void epochsOverOtherDataTakeTheVolumeOverAsQuickly(boolean shuffled) {
        for (int first = 0; first < 30_000; first += 10_000) {
            hitsOfAPass(first, 3000, 1, shuffled);
            hitsOfAPass(first, 3000, 1, shuffled);
            assertThat(hitsOfAPass(first, 3000, 1, shuffled))
                    .as("from %d", first)
                    .isGreaterThan(CAPACITY * 9 / 10);
        }
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void epochsAreRecognisedThoughEachFileIsOpenedTwice(boolean shuffled) {
        List<Integer> order = new ArrayList<>(blocks(0, 2500));
        for (int pass = 1; pass <= 5; pass++) {
            if (shuffled) {
                Collections.shuffle(order, random);
            }
            int hits = 0;
            for (int block : order) {
                hits += read(block) ? 1 : 0;
                cached.get(block).touch(true);
            }
            assertThat(hits).as("pass %d", pass).isGreaterThanOrEqualTo(pass < 3 ? 0 : CAPACITY * 9 / 10);
        }
    }

    @ParameterizedTest
    @ValueSource(ints = {20, 200, 900})
    void aNewWorkingSetDisplacesOneThatIsNoLongerUsed(int size) {
        for (int pass = 0; pass < 5; pass++) {
            hitsOf(blocks(0, 1500));
        }
        hitsOf(blocks(5000, size));
        hitsOf(blocks(5000, size));

        assertThat(hitsOf(blocks(5000, size))).isGreaterThanOrEqualTo(size * 95 / 100);
    }

    @Test
    void aWorkingSetOutlastsAScanOfAnyLength() {
        hitsOf(blocks(0, 900));
        hitsOf(blocks(0, 900));

        hitsOfAPass(1000, 10, 2000, false);

        assertThat(hitsOf(blocks(0, 900))).isEqualTo(900);
    }

    @Test
    void aWorkingSetThatIsInUseOutlastsEpochsBesideIt() {
        hitsOf(blocks(0, 400));
        hitsOf(blocks(0, 400));
        for (int pass = 0; pass < 5; pass++) {
            hitsOfAPass(1000, 3000, 1, true);
            assertThat(hitsOf(blocks(0, 400))).isEqualTo(400);
        }
    }

    @Test
    void popularDataIsFoundAmongMuchThatIsRarelyReadAndAgainWhenTasteChanges() {
        for (int first = 0; first <= 100_000; first += 100_000) {
            int from = first;
            // Zipf's law over 20,000 blocks. Holding the most popular would give 70% hits.
            List<Integer> trace = random.doubles(30_000)
                    .mapToObj(x -> from + (int) Math.pow(20_000, x))
                    .toList();
            hitsOf(trace.subList(0, 20_000));
            assertThat(hitsOf(trace.subList(20_000, 30_000))).isGreaterThan(6300);
        }
    }

    @Test
    void guessesThatNobodyReadsNeverPushOutWhatWasUsedTwice() {
        hitsOf(blocks(0, 990));
        hitsOf(blocks(0, 990));
        assertThat(volume.guessRoomBytes()).isEqualTo((CAPACITY - 990L) * BLOCK_BYTES);

        // Far more than there is room for, as from a predictor that ignores the limit.
        for (int block = 1000; block < 1200; block++) {
            guess(block);
        }
        storage.clock.advance(Duration.ofMinutes(1));
        makeRoom();

        assertThat(volume.space().isAmple()).isTrue();
        assertThat(hitsOf(blocks(0, 990))).isEqualTo(990);
    }
}
