package org.larderfs.internal.block;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Volume;

/**
 * Finds blocks from memory. A block that rests in CLEAN is only its rows in the volumes' {@link SlotTable}s, and each
 * lookup makes a new object for it. A block in any other state is one object that all share.
 *
 * <p>Lookups take no lock. Every change to a block holds {@link #lockOf} it, and no thread holds two of those.
 */
final class BlockIndex {
    private static final int LOCKS = 256;

    private record BlockId(long contentId, int index) {}

    /** How many blocks a content has after its first, and an index that none of them exceeds. */
    private record LaterBlocks(int count, int indexMax) {}

    private final List<Volume> volumes;
    private final SlotTable[] tables;
    private final Map<BlockId, Block> busy = new ConcurrentHashMap<>();

    /** Most objects are one block long, and need no entry here. */
    private final Map<Long, LaterBlocks> laterBlocks = new ConcurrentHashMap<>();

    private final Object[] locks = new Object[LOCKS];

    BlockIndex(List<Volume> volumes) {
        this.volumes = List.copyOf(volumes);
        this.tables = volumes.stream().map(volume -> new SlotTable()).toArray(SlotTable[]::new);
        Arrays.setAll(locks, i -> new Object());
    }

    Object lockOf(Block block) {
        return locks[(int) Hashes.mix(block.contentId, block.index) & (LOCKS - 1)];
    }

    SlotTable tableOf(Volume volume) {
        return tables[volumes.indexOf(volume)];
    }

    /** A block that is being verified may show as CLEAN. */
    @Nullable
    Block find(long contentId, int index) {
        // A fill enters a table before it leaves the busy blocks, so the second look at the tables cannot miss it.
        return isInATable(contentId, index) ? resting(contentId, index) : current(contentId, index);
    }

    /** Under the block's lock, its exact state. */
    @Nullable
    Block current(long contentId, int index) {
        Block block = busy.isEmpty() ? null : busy.get(new BlockId(contentId, index));
        return block == null && isInATable(contentId, index) ? resting(contentId, index) : block;
    }

    Block resting(long contentId, int index) {
        Block block = new Block(contentId, index, BlockState.CLEAN);
        block.indexedIn = this;
        return block;
    }

    private boolean isInATable(long contentId, int index) {
        return isInFirstTables(tables.length, contentId, index);
    }

    private boolean isInFirstTables(int count, long contentId, int index) {
        for (int i = 0; i < count; i++) {
            if (tables[i].find(contentId, index) != null) {
                return true;
            }
        }
        return false;
    }

    List<Volume> volumesOf(Block block) {
        return volumes.stream()
                .filter(volume -> tableOf(volume).find(block.contentId, block.index) != null)
                .toList();
    }

    /** Enters a block that is not stored yet. Returns the block that has the place afterwards. */
    Block addIfAbsent(Block block) {
        synchronized (lockOf(block)) {
            Block present = current(block.contentId, block.index);
            if (present != null) {
                return present;
            }
            count(block, 1);
            markBusy(block);
            return block;
        }
    }

    /** From now on all share this object. */
    void markBusy(Block block) {
        block.indexedIn = this;
        busy.put(new BlockId(block.contentId, block.index), block);
    }

    /** The block is CLEAN, or gone. */
    void markAtRest(Block block) {
        busy.remove(new BlockId(block.contentId, block.index), block);
    }

    /** Counts the blocks that a start has put into the tables. */
    void countRestored() {
        for (int i = 0; i < tables.length; i++) {
            for (int slot = 0; slot < tables[i].slotsMax(); slot++) {
                SlotTable.Occupant found = tables[i].occupantOf(slot);
                if (found != null && found.index() > 0 && !isInFirstTables(i, found.contentId(), found.index())) {
                    laterBlocks.merge(found.contentId(), new LaterBlocks(1, found.index()), BlockIndex::sum);
                }
            }
        }
    }

    /** Notes that a block has come into being, or with -1 that it has ended. */
    void count(Block block, int change) {
        if (block.index > 0) {
            laterBlocks.merge(block.contentId, new LaterBlocks(change, block.index), BlockIndex::sum);
        }
    }

    private static @Nullable LaterBlocks sum(LaterBlocks first, LaterBlocks second) {
        int count = first.count() + second.count();
        return count == 0 ? null : new LaterBlocks(count, Math.max(first.indexMax(), second.indexMax()));
    }

    int countOf(long contentId) {
        LaterBlocks later = laterBlocks.get(contentId);
        return (find(contentId, 0) == null ? 0 : 1) + (later == null ? 0 : later.count());
    }

    boolean has(long contentId) {
        return find(contentId, 0) != null || laterBlocks.containsKey(contentId);
    }

    /** Ascending. */
    List<Block> blocksOf(long contentId) {
        LaterBlocks later = laterBlocks.get(contentId);
        int indexMax = later == null ? 0 : later.indexMax();
        // A few blocks of a huge file are found sooner by going through the whole cache.
        IntStream candidates =
                indexMax <= Arrays.stream(tables).mapToLong(SlotTable::slotsMax).sum()
                        ? IntStream.rangeClosed(0, indexMax)
                        : all().filter(id -> id.contentId() == contentId)
                                .mapToInt(BlockId::index)
                                .sorted()
                                .distinct();
        List<Block> blocks = new ArrayList<>();
        candidates.forEach(index -> {
            Block block = find(contentId, index);
            if (block != null) {
                blocks.add(block);
            }
        });
        return blocks;
    }

    /** The contents that have blocks, in no order, and some more than once. */
    LongStream contentIds() {
        return LongStream.concat(
                all().filter(id -> id.index() == 0).mapToLong(BlockId::contentId),
                laterBlocks.keySet().stream().mapToLong(Long::longValue));
    }

    private Stream<BlockId> all() {
        Stream<BlockId> stored = Arrays.stream(tables)
                .flatMap(table -> table.occupiedSlots().mapToObj(table::occupantOf))
                .filter(Objects::nonNull)
                .map(Objects::requireNonNull)
                .map(occupant -> new BlockId(occupant.contentId(), occupant.index()));
        return Stream.concat(busy.keySet().stream(), stored);
    }
}
