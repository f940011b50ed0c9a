package org.larderfs.internal.block;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.AnnotatedElementContext;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.api.io.TempDirFactory;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.StorageFixture;
import org.larderfs.internal.volume.Invalidator;
import org.larderfs.internal.volume.MemoryWatch;
import org.larderfs.model.Range;

class ReplicaStoreTest {
    private static final int VOLUME_BLOCKS = 16;

    /** The usual temporary directory may be in memory, where pages cannot be dropped. */
    static final class OnDisk implements TempDirFactory {
        @Override
        public Path createTempDirectory(AnnotatedElementContext element, ExtensionContext context) throws IOException {
            return Files.createTempDirectory(Path.of("/var/tmp"), "larder");
        }
    }

    private final ByteBuffer buffer = ByteBuffer.allocateDirect(Block.BYTES);

    @TempDir(factory = OnDisk.class)
    Path home;

    private StorageFixture storage;
    private BlockIndex index;
    private ReplicaStore store;
    private StoredBlocks stored;
    private CachedVersion file;

    @BeforeEach
    void open() throws IOException {
        storage = new StorageFixture(home, VOLUME_BLOCKS);
        index = new BlockIndex(storage.tiers.volumes());
        store = new ReplicaStore(storage.tracking, storage.tiers, storage.catalog, index, storage.counters);
        stored = new StoredBlocks(storage.tiers, index, store);
        file = storage.open("f", Block.startOf(Integer.MAX_VALUE - 1));
        store.restore(false);
        storage.tiers.restored(false);
    }

    @AfterEach
    void close() throws IOException {
        storage.close();
    }

    private void fill(int blockIndex, boolean guessed) {
        storage.clock.advance(Duration.ofMillis(1));
        Block block = new Block(file.id(), blockIndex, BlockState.FILLING);
        block.unreadBytes = Block.BYTES;
        block.guessed = guessed;
        index.addIfAbsent(block);
        buffer.clear().putInt(0, blockIndex);
        assertThat(store.write(
                        block, storage.volume(0), buffer, Block.BYTES, Frames.sumsOf(block, buffer, Block.BYTES)))
                .isTrue();
    }

    private BlockCache.Served read(int blockIndex) {
        Block block = index.find(file.id(), blockIndex);
        BlockCache.Served served = stored.read(file, block, 0, buffer.clear(), Block.BYTES, true);
        assertThat(buffer.getInt(0)).isEqualTo(blockIndex);
        return served;
    }

    private List<Integer> indexes() {
        return index.blocksOf(file.id()).stream().map(Block::index).toList();
    }

    @Test
    void aFewBlocksOfAHugeFileAreFoundAlsoAfterARestart() throws IOException {
        List<Integer> scattered = List.of(0, 7, 2_000_000_000);
        scattered.forEach(blockIndex -> fill(blockIndex, false));
        close();
        open();

        assertThat(indexes()).isEqualTo(scattered);
        assertThat(index.countOf(file.id())).isEqualTo(3);
        assertThat(scattered).allMatch(blockIndex -> read(blockIndex) == BlockCache.Served.FROM_CACHE);

        stored.drop(file.id());
        assertThat(index.has(file.id())).isFalse();
        assertThat(storage.volume(0).space().usedBytes()).isZero();
    }

    @Test
    void theOrderOfUseSurvivesARestart() throws IOException {
        for (int blockIndex = 0; blockIndex < VOLUME_BLOCKS; blockIndex++) {
            fill(blockIndex, false);
        }
        // The first reads go against the order of the slots, and the last block is read twice.
        for (int blockIndex = VOLUME_BLOCKS - 1; blockIndex >= 0; blockIndex--) {
            storage.clock.advance(Duration.ofSeconds(1));
            read(blockIndex);
            read(VOLUME_BLOCKS - 1);
        }
        new Invalidator(storage.volume(0), Duration.ZERO, Duration.ofDays(1)).close();
        close();
        open();

        storage.makeRoom();

        assertThat(indexes()).hasSize(VOLUME_BLOCKS - 2).doesNotContain(13, 14);
    }

    @Test
    void aSecondRecordOfABlockIsDroppedAtTheStart() throws IOException {
        fill(1, false);
        BlockReplica twin = new BlockReplica(store, index.find(file.id(), 1), storage.volume(0), 5, Block.BYTES);
        storage.tracking.put(twin.key(), twin.record(false, new int[64]));
        close();
        open();

        assertThat(read(1)).isEqualTo(BlockCache.Served.FROM_CACHE);
        assertThat(index.countOf(file.id())).isOne();
        assertThat(storage.volume(0).space().usedBytes()).isEqualTo(Block.BYTES);
        assertThat(storage.tracking.get(twin.key())).isNull();
    }

    @Test
    void aViewOfAnEvictedReplicaNeitherReadsNorDropsTheSlotsNextBlock() {
        fill(1, false);
        BlockReplica old = store.replicasOf(index.find(file.id(), 1)).get(0);
        old.evict();
        fill(1, false);

        assertThat(store.read(old, 0, buffer.clear(), 100)).isFalse();
        assertThat(store.remove(old)).isFalse();

        assertThat(read(1)).isEqualTo(BlockCache.Served.JUST_FETCHED);
        assertThat(storage.counters.snapshot().damaged()).isZero();
    }

    @Test
    void theFirstReadOfAGuessIsNoHitAndNoSecondUseHoweverLateItComes() {
        fill(1, true);
        storage.clock.advance(Duration.ofHours(1));

        assertThat(read(1)).isEqualTo(BlockCache.Served.JUST_FETCHED);
        assertThat(storage.volume(0).policy().residents())
                .noneMatch(block -> block.usage().established());
        assertThat(read(1)).isEqualTo(BlockCache.Served.FROM_CACHE);
        assertThat(storage.volume(0).policy().residents())
                .allMatch(block -> block.usage().established());
    }

    @Test
    void unreadGuessesGoBeforeBlocksThatWereReadTwice() {
        for (int blockIndex = 0; blockIndex < VOLUME_BLOCKS; blockIndex++) {
            fill(blockIndex, blockIndex >= 14);
        }
        for (int blockIndex = 0; blockIndex < 2 * 14; blockIndex++) {
            read(blockIndex % 14);
        }

        List<Range> lost = new ArrayList<>();
        store.onGuessLost = (contentId, range) -> lost.add(range);

        storage.makeRoom();
        assertThat(indexes()).as("the guesses are given a while").hasSize(VOLUME_BLOCKS);

        storage.clock.advance(Duration.ofMinutes(1));
        storage.makeRoom();
        assertThat(indexes()).hasSize(14).doesNotContain(14, 15);
        assertThat(lost).containsExactly(new Range(14 << 20, Block.BYTES), new Range(15 << 20, Block.BYTES));
    }

    @Test
    void whileMemoryIsShortABlockThatWasServedLeavesTheVolumesPages() throws IOException {
        for (int blockIndex = 0; blockIndex < 8; blockIndex++) {
            fill(blockIndex, false);
        }
        storage.volume(0).slots().sync();
        long[] roomBytes = {1L << 30};
        MemoryWatch watch = new MemoryWatch(storage.tiers.volumes(), () -> roomBytes[0]);
        read(0);
        watch.step();
        assertThat(slotsInMemory()).hasSize(8);

        roomBytes[0] = 16 << 20;
        watch.step();
        watch.step();
        assertThat(slotsInMemory()).isEmpty();

        List.of(0, 1, 2, 3).forEach(this::read);
        assertThat(slotsInMemory()).contains(0, 1, 2, 3);
        watch.step();
        assertThat(slotsInMemory()).doesNotContain(0, 1, 2, 3);
    }

    private List<Integer> slotsInMemory() throws IOException {
        List<Integer> slots = new ArrayList<>();
        try (FileChannel data = FileChannel.open(storage.volume(0).directory().resolve("larder.blocks"))) {
            for (int slot = 0; slot < data.size() / Block.BYTES; slot++) {
                if (data.map(FileChannel.MapMode.READ_ONLY, Block.startOf(slot), Block.BYTES)
                        .isLoaded()) {
                    slots.add(slot);
                }
            }
        }
        return slots;
    }
}
