package org.larderfs.internal.predict;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.task.FakeClock;

class ReadAheadTest {
    private static final int READ_BYTES = 128 << 10;
    private static final int BLOCKS = 100_000;

    private final ReadAhead readAhead = new ReadAhead(new FakeClock());

    @Test
    void readsThatOvertakeEachOtherAreOneStreamAndStridedOnesAreNone() {
        AccessPattern pattern = new AccessPattern();
        Run run = pattern.note(0, READ_BYTES);
        assertThat(pattern.note(2 * READ_BYTES, READ_BYTES)).isSameAs(run);
        assertThat(pattern.note(READ_BYTES, READ_BYTES)).isSameAs(run);
        assertThat(run.isStream()).isTrue();
        for (long offset = 1 << 30; offset < (1 << 30) + (8 << 20); offset += 8192) {
            assertThat(pattern.note(offset, 4096).isStream()).isFalse();
        }
    }

    @Test
    void aPageFaultAcrossTwoBlocksIsNoStream() {
        AccessPattern pattern = new AccessPattern();
        pattern.note(Block.BYTES - 4096, 4096);

        assertThat(pattern.note(Block.BYTES, READ_BYTES - 4096).isStream()).isFalse();
        assertThat(pattern.note(Block.BYTES + READ_BYTES - 4096, 4096).isStream())
                .isTrue();
    }

    @Test
    void theWindowGrowsWhileTheReaderWaitsAndShrinksWhenItsBlocksAreEvictedUnread() {
        Run run = new Run(0);
        int index = stream(run, 1000);
        int wide = run.windowBlocks();
        assertThat(wide).isGreaterThan(64);
        readAhead.next(run, index, BLOCKS, ReadAhead.Event.MISSING, () -> 1000);
        assertThat(run.windowBlocks()).isEqualTo(wide / 2);
    }

    @Test
    void streamsShareTheBudget() {
        List<Run> runs = Stream.generate(() -> new Run(0)).limit(10).toList();
        runs.forEach(run -> stream(run, 100));
        runs.forEach(run -> stream(run, 100));
        assertThat(runs.stream().mapToInt(run -> run.windowBlocks()).sum()).isBetween(50, 100);
    }

    @Test
    void aStreamOfHitsFetchesNothing() {
        Run run = new Run(0);
        run.add(0, 100 * Block.BYTES);
        assertThat(readAhead.next(run, 99, BLOCKS, ReadAhead.Event.FLOWING, () -> 1000))
                .isNull();
    }

    /** Reads 40 more blocks, waiting at each, and returns the next block. */
    private int stream(Run run, int budgetBlocks) {
        for (int i = 0; i < 40; i++) {
            int index = Block.indexOf(run.end());
            run.add(run.end(), Block.BYTES);
            readAhead.next(run, index, BLOCKS, ReadAhead.Event.WAITING, () -> budgetBlocks);
        }
        return Block.indexOf(run.end());
    }
}
