package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.LongConsumer;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;

/** Whole blocks of contents, in tiers. It does no fetching: {@code BlockLoader} claims blocks here and then stores them. */
public final class BlockCache implements Catalog.Holder {
    /** How a read of a stored block went. */
    public enum Served {
        NO,
        FROM_CACHE,
        /** From a volume, but fetched a moment ago for this purpose: no hit. */
        JUST_FETCHED
    }

    private final Tiers tiers;
    private final BlockIndex index;
    private final Buffers buffers = new Buffers();
    private final ReplicaStore store;
    private final StoredBlocks stored;
    private final DirtyBlocks dirty;

    public BlockCache(Tracking tracking, Tiers tiers, Catalog catalog, ReadCounters counters) {
        this.tiers = tiers;
        this.index = new BlockIndex(tiers.volumes());
        this.store = new ReplicaStore(tracking, tiers, catalog, index, counters);
        this.stored = new StoredBlocks(tiers, index, store);
        this.dirty = new DirtyBlocks(tiers, store, index, buffers);
    }

    public void restore(boolean crashed) throws IOException {
        dirty.restore(store.restore(crashed));
    }

    public DirtyBlocks dirty() {
        return dirty;
    }

    /** The block in whatever state, without a lock. */
    public @Nullable Block find(CachedVersion content, int blockIndex) {
        return index.find(content.id(), blockIndex);
    }

    public boolean isStored(CachedVersion content, int blockIndex) {
        Block block = find(content, blockIndex);
        return block != null && block.state().isStored();
    }

    /** Whether each block is stored or filling, in constant time. */
    public boolean hasAll(CachedVersion content) {
        return index.countOf(content.id()) == Block.countFor(content.sizeBytes());
    }

    /**
     * Enters a block as FILLING. Null if it is stored or claimed already. The caller must store or abandon it.
     *
     * @param forReader whether its first reading is then no hit
     * @param guessed whether nobody has asked for it yet
     */
    public @Nullable Block claim(CachedVersion content, int blockIndex, boolean forReader, boolean guessed) {
        Block mine = new Block(content.id(), blockIndex, BlockState.INVALID);
        mine.become(BlockState.FILLING);
        mine.unreadBytes = forReader ? Block.lengthOf(blockIndex, content.sizeBytes()) : 0;
        mine.guessed = guessed;
        return index.addIfAbsent(mine) == mine ? mine : null;
    }

    /** The volumes that a block would be written to, in the oracle's order. */
    public List<Volume> placesFor(CachedVersion content, int blockIndex) {
        return tiers.placesFor(new Oracle.Subject(
                content.originRef().path(), content.sizeBytes(), Hashes.mix(content.id(), blockIndex)));
    }

    /**
     * Reads checked bytes of a stored block to the buffer's position, which does not move.
     *
     * @param visit whether this reader comes to the block anew, rather than going on in it
     */
    public Served read(CachedVersion content, Block block, int offset, ByteBuffer into, int length, boolean visit) {
        return stored.read(content, block, offset, into, length, visit);
    }

    /** As {@link #read}, but for no reader: it counts as no use, and starts no copy. Returns whether it worked. */
    public boolean peek(Block block, int offset, ByteBuffer into, int length) {
        return stored.peek(block, offset, into, length);
    }

    /** Stores a claimed block whose bytes start the buffer. If no volume takes it, it is PARKED and this returns false. */
    public boolean store(CachedVersion content, Block block, ByteBuffer data) {
        int length = Block.lengthOf(block.index(), content.sizeBytes());
        int[] sums = Frames.sumsOf(block, data, length);
        List<Volume> places = placesFor(content, block.index());
        for (int i = 0; i < places.size(); i++) {
            if (store.write(block, places.get(i), data, length, sums)) {
                if (i + 1 < places.size()) {
                    store.tiering().requestCopies(block);
                }
                return true;
            }
        }
        block.become(BlockState.PARKED);
        return false;
    }

    /** Takes a block out of the index that is filling or parked. */
    public void abandon(Block block) {
        store.forget(block, block.state() == BlockState.PARKED ? BlockState.PARKED : BlockState.FILLING);
    }

    public Buffers buffers() {
        return buffers;
    }

    /** Counts a use of every block of a content that the kernel served from its own pages. */
    public void touchAll(CachedVersion content) {
        stored.touchAll(content.id());
    }

    /** Checks every copy of a stored block and drops the damaged ones. Returns how many those were. */
    public int verify(Block block) {
        return stored.verify(block);
    }

    /** Copies a block, on this thread, to those of the volumes that lack it and that the oracle wants it in. */
    public void spread(Block block, Predicate<Volume> among) {
        store.tiering().spread(block, among);
    }

    /** Names who hears the content's id when a block has lost its last copy. */
    public void onLoss(LongConsumer listener) {
        store.onLoss = listener;
    }

    /** Names who hears the content's id and the range of a guessed block that has left the cache unread. */
    public void onGuessLost(BiConsumer<Long, Range> listener) {
        store.onGuessLost = listener;
    }

    /** The contents that have blocks, in no order, and some more than once. */
    public LongStream contentIds() {
        return index.contentIds();
    }

    /** A content's blocks, in no order. */
    public List<Block> blocksOf(long contentId) {
        return index.blocksOf(contentId);
    }

    @Override
    public boolean holds(long id) {
        return index.has(id);
    }

    @Override
    public void drop(long id) {
        stored.drop(id);
    }
}
