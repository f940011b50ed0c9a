package org.larderfs.internal.predict;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.model.Range;
import org.larderfs.stats.Status;

class FilePredictorTest {
    private static final long KIB = 1 << 10;
    private static final long MIB = 1 << 20;

    private final FakeClock clock = new FakeClock();
    private final GuessBudget budget = new GuessBudget(clock);
    private final Shape shape = new Shape();
    private long ids;

    @ParameterizedTest
    @ValueSource(longs = {300 * KIB, MIB, 3 * MIB, 10 * MIB})
    void aFileThatIsConsumedInShuffledPiecesIsFilled(long pieceBytes) {
        int count = (int) (600 * MIB / pieceBytes);
        FileTrace trace = trace(count * pieceBytes);
        List<Integer> order = shuffled(count);
        order.subList(0, count / 4).forEach(piece -> trace.read(piece * pieceBytes, pieceBytes));
        assertThat(trace.fetchedBytes()).isEqualTo(count * pieceBytes);
    }

    @Test
    void moreCursorsThanADescriptorFollowsStillFillTheFile() {
        FileTrace trace = trace(512 * MIB);
        for (long step = 0; step < 16; step++) {
            for (int cursor : shuffled(64)) {
                trace.read(cursor * 8 * MIB + step * 128 * KIB, 128 * KIB);
            }
        }
        assertThat(trace.fetchedBytes()).isEqualTo(512 * MIB);
    }

    @ParameterizedTest
    @ValueSource(longs = {16 * KIB, 200 * KIB, MIB, 5 * MIB, 20 * MIB})
    void aSampleOfAHundredthCostsUnderThreeTimesItsBytes(long pieceBytes) {
        int count = (int) (2000 * MIB / pieceBytes);
        FileTrace trace = trace(count * pieceBytes);
        shuffled(count).subList(0, count / 100).forEach(piece -> trace.read(piece * pieceBytes, pieceBytes));
        assertThat(trace.fetchedPerRead()).isLessThan(3);
    }

    @ParameterizedTest
    @ValueSource(longs = {MIB, 5 * MIB, 100 * MIB})
    void soDoesTheFirstHundredthOfAFile(long bytes) {
        FileTrace trace = trace(100 * bytes);
        trace.read(0, bytes);
        assertThat(trace.fetchedPerRead()).isLessThanOrEqualTo(3);
    }

    @ParameterizedTest
    @ValueSource(longs = {4 * KIB, 128 * KIB})
    void isolatedReadsCostTheirOwnBytes(long bytes) {
        FileTrace trace = trace(4096 * MIB);
        shuffled((int) (4096 * MIB / bytes)).subList(0, 300).forEach(slot -> trace.read(slot * bytes, bytes));
        assertThat(trace.fetchedPerRead()).isLessThan(1.05);
    }

    @ParameterizedTest
    @ValueSource(longs = {700 * KIB, 3 * MIB})
    void columnsCostLittleMoreThanTheirBytesAndTheNextFileNeedsNoLearning(long chunkBytes) {
        FileTrace first = readColumns(chunkBytes);
        FileTrace second = readColumns(chunkBytes);
        assertThat(first.fetchedPerRead()).isLessThan(1.35);
        assertThat(second.fetchedPerRead()).isLessThan(1.1);
        assertThat(second.misses()).isLessThan(6);
    }

    @Test
    void aScanBackwardsIsFollowedToo() {
        FileTrace trace = trace(200 * MIB);
        for (long offset = 150 * MIB; offset > 130 * MIB; offset -= 4 * KIB) {
            trace.read(offset, 4 * KIB);
        }
        assertThat(trace.misses()).isLessThan(10);
        assertThat(trace.fetchedPerRead()).isLessThan(2);
    }

    @Test
    void streamsModeGuessesNeitherColumnsNorTheRestOfAFile() {
        FileTrace trace = new FileTrace(1, 256 * MIB, true, 1024 * MIB, budget, shape);
        shuffled(256).subList(0, 40).forEach(piece -> trace.read(piece * MIB, MIB));
        assertThat(trace.fetchedBytes()).isLessThan(200 * MIB);
        assertThat(trace.misses()).isGreaterThan(20);
    }

    @Test
    void unreadGuessesStayWithinTheRoomThatTheCacheHasForThem() {
        FileTrace trace = new FileTrace(1, 512 * MIB, false, 32 * MIB, budget, shape);
        for (int piece : shuffled(512).subList(0, 200)) {
            trace.read(piece * MIB, MIB);
            assertThat(budget.unreadBytes()).isLessThanOrEqualTo(34 * MIB);
        }
    }

    @Test
    void guessesThatGoUnreadShrinkTheBudgetAndOnesThatAreReadRestoreIt() {
        long atFirst = budget.allowance(MIB, 1000 * MIB);
        budget.guessed(1L, new Range(0, 48 * MIB));
        clock.advance(Duration.ofMinutes(2));
        assertThat(budget.allowance(MIB, 1000 * MIB)).isEqualTo(atFirst / 4);
        assertThat(budget.read(1L, 0, (int) (48 * MIB))).isTrue();
        assertThat(budget.read(1L, 0, 1)).isFalse();
        assertThat(budget.allowance(MIB, 1000 * MIB)).isEqualTo(atFirst);
        assertThat(budget.status()).isEqualTo(new Status.Guesses(48 * MIB, 48 * MIB));
    }

    /** Two columns of twelve, in twenty groups of rows, after the index at the file's end. */
    private FileTrace readColumns(long chunkBytes) {
        long sizeBytes = 20 * 12 * chunkBytes + 16 * KIB;
        FileTrace trace = trace(sizeBytes);
        trace.read(sizeBytes - 16 * KIB, 16 * KIB);
        for (int group = 0; group < 20; group++) {
            trace.read((group * 12 + 2) * chunkBytes, chunkBytes);
            trace.read((group * 12 + 7) * chunkBytes, chunkBytes);
        }
        return trace;
    }

    private FileTrace trace(long sizeBytes) {
        return new FileTrace(++ids, sizeBytes, false, 4096 * MIB, budget, shape);
    }

    static List<Integer> shuffled(int count) {
        List<Integer> numbers =
                new ArrayList<>(IntStream.range(0, count).boxed().toList());
        Collections.shuffle(numbers, new Random(count));
        return numbers;
    }
}
