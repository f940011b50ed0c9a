package org.larderfs.internal.predict;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.larderfs.internal.block.Block;

class AccessPatternTest {
    private static final int READ_BYTES = 128 << 10;
    private static final int HEAD_BYTES = 16 << 10;

    private final AccessPattern pattern = new AccessPattern();

    @Test
    void aStreamGoesOnWhenAReadThatCrossesABlockOvertakesAnother() {
        int crossing = Block.BYTES - HEAD_BYTES;
        int overtaken = crossing - READ_BYTES;
        Run stream = pattern.note(0, overtaken);

        assertThat(pattern.note(crossing, HEAD_BYTES)).isSameAs(stream);
        assertThat(pattern.note(overtaken, READ_BYTES)).isSameAs(stream);
        assertThat(pattern.note(Block.BYTES, READ_BYTES - HEAD_BYTES)).isSameAs(stream);
    }

    @Test
    void aSmallReadAheadOfAStreamIsOnItsOwn() {
        Run stream = pattern.note(0, 2 * READ_BYTES);

        assertThat(pattern.note(3 * READ_BYTES, HEAD_BYTES)).isNotSameAs(stream);
    }
}
