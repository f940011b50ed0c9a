package org.larderfs.internal.fetch;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.BlockState;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.StorageFixture;
import org.larderfs.internal.origin.IdleOrigin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Takes blocks through the block cache by hand, as a task would, on one thread. */
class FillsTest {
    private StorageFixture storage;
    private BlockCache blocks;
    private Fills fills;
    private CachedVersion file;

    @BeforeEach
    void open(@TempDir Path home) throws IOException {
        storage = new StorageFixture(home, 32);
        blocks = new BlockCache(storage.tracking, storage.tiers, storage.catalog, storage.counters);
        storage.catalog.register(blocks);
        fills = new Fills(blocks);
        file = storage.open("file", 100L * Block.BYTES);
    }

    @AfterEach
    void close() throws IOException {
        storage.close();
    }

    @Test
    void oneClaimServesAllAndEachGetsItsBytesAsTheyArrive() {
        Fill fill = claim(0);
        assertThat(fills.claim(file, 0, Purpose.READ)).isEqualTo(new Fills.FillClaim(fill, false));
        ByteBuffer data = fills.begin(fill).put(10, (byte) 7);
        CompletableFuture<?> arriving = fills.arriving();
        ByteBuffer into = ByteBuffer.allocate(1);
        assertThat(fill.tryRead(10, into, 1)).isFalse();
        fill.arrived(11);
        assertThat(fill.tryRead(10, into, 1)).isTrue();
        assertThat(into.get(0)).isEqualTo((byte) 7);
        assertThat(stateOf(0)).isEqualTo(BlockState.FILLING);
        assertThat(arriving).isNotDone();

        fills.complete(fill, data, () -> {});
        assertThat(arriving).isDone();
        assertThat(stateOf(0)).isEqualTo(BlockState.CLEAN);
        assertThat(fills.claim(file, 0, Purpose.READ)).isEqualTo(new Fills.FillClaim(null, false));
        assertThat(blocks.buffers().bytesOut()).isZero();
    }

    @Test
    void theFirstReadingOfAFetchedBlockIsNoHit() {
        fetch(0);
        ByteBuffer into = ByteBuffer.allocateDirect(Block.BYTES);
        Block block = Objects.requireNonNull(blocks.find(file, 0));
        assertThat(blocks.read(file, block, 0, into, Block.BYTES, true)).isEqualTo(BlockCache.Served.JUST_FETCHED);
        assertThat(blocks.read(file, block, 0, into, Block.BYTES, true)).isEqualTo(BlockCache.Served.FROM_CACHE);
    }

    @Test
    void aFailureReachesTheReadersAndFreesTheBlockForANewClaim() {
        Fill fill = claim(0);
        fills.begin(fill);
        fills.abandon(fill, new LarderException(Reason.STALE, "changed"));
        try (RetryingOrigin remote =
                new RetryingOrigin(new IdleOrigin(), "idle:", Duration.ofSeconds(1), storage.clock)) {
            assertThatThrownBy(() -> fill.await(0, ByteBuffer.allocate(1), 1, remote))
                    .hasMessage("changed");
        }
        assertThat(stateOf(0)).isEqualTo(BlockState.INVALID);
        assertThat(blocks.buffers().bytesOut()).isZero();
        assertThat(claim(0)).isNotSameAs(fill);
    }

    @Test
    void blocksThatNoVolumeTakesAreParkedUpToALimitAndUntilTheirFileIsIdle() {
        storage.volume(0).failed(new IOException("Input/output error"));
        Fill last = null;
        for (int index = 0; index <= Fills.PARKED_MAX; index++) {
            last = fetch(index);
        }
        assertThat(stateOf(0)).isEqualTo(BlockState.INVALID);
        assertThat(stateOf(1)).isEqualTo(BlockState.PARKED);
        assertThat(last.settled()).isCompletedWithValue(false);
        assertThat(last.tryRead(Block.BYTES - 1, ByteBuffer.allocate(1), 1)).isTrue();
        fills.unpark(file.id());
        assertThat(blocks.holds(file.id())).isFalse();
        assertThat(blocks.buffers().bytesOut()).isZero();
    }

    private Fill claim(int index) {
        Fill fill = Objects.requireNonNull(fills.claimIfMissing(file, index, Purpose.READ));
        assertThat(fill.take()).isTrue();
        return fill;
    }

    private Fill fetch(int index) {
        Fill fill = claim(index);
        fills.complete(fill, fills.begin(fill), () -> {});
        return fill;
    }

    private BlockState stateOf(int index) {
        Block block = blocks.find(file, index);
        return block == null ? BlockState.INVALID : block.state();
    }
}
