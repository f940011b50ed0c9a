package org.larderfs.internal.block;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.larderfs.internal.block.BlockState.CLEAN;
import static org.larderfs.internal.block.BlockState.DIRTY;
import static org.larderfs.internal.block.BlockState.FILLING;
import static org.larderfs.internal.block.BlockState.INVALID;
import static org.larderfs.internal.block.BlockState.WRITING_BACK;

import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class BlockStateTest {
    @Test
    void aBlockRefusesATransitionThatIsNotInTheTable() {
        Block block = new Block(1, 0, DIRTY);
        assertThatThrownBy(() -> block.become(CLEAN)).isInstanceOf(IllegalStateException.class);
        assertThatThrownBy(() -> block.become(WRITING_BACK)).isInstanceOf(IllegalStateException.class);
        block.become(BlockState.DIRTY_COMMITTED);
        block.become(WRITING_BACK);
        block.become(CLEAN);
        assertThat(block.state()).isEqualTo(CLEAN);
    }

    @Test
    void onlyAFillOrAnUploadMakesBytesClean() {
        assertThat(Stream.of(BlockState.values()).filter(state -> !state.isStored() && state.mayBecome(CLEAN)))
                .containsExactlyInAnyOrder(FILLING, WRITING_BACK);
    }

    @Test
    void committedBytesNeverBecomeDirtyInPlace() {
        assertThat(Stream.of(BlockState.values()).filter(state -> state.mayBecome(DIRTY)))
                .containsExactly(INVALID);
    }
}
