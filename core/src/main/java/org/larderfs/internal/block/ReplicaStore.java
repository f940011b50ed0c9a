package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.function.LongConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tier;
import org.larderfs.internal.tier.TierWalk;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Volume;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts copies of blocks into volumes, reads them checked, and takes them out again.
 *
 * <p>Clean data is never synced: a slot that a crash left stale or torn fails its checksums, and that is a miss.
 */
final class ReplicaStore {
    private static final Logger log = LoggerFactory.getLogger(ReplicaStore.class);
    private static final long ROOM_WAIT_MILLIS = 5000;

    /** Checksums are 256 bytes a block, too much to hold for a large cache. These many copies keep theirs in memory. */
    private static final int SUMS_HELD_MAX = 1 << 15;

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final BlockIndex index;
    private final ReadCounters counters;
    private final AtomicReferenceArray<@Nullable BlockReplica> sumsHeld = new AtomicReferenceArray<>(SUMS_HELD_MAX);
    private final AtomicInteger sumsTurn = new AtomicInteger();
    private final ThreadLocal<ByteBuffer> transit =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(Block.BYTES));

    volatile LongConsumer onLoss = id -> {};

    ReplicaStore(Tracking tracking, Tiers tiers, Catalog catalog, BlockIndex index, ReadCounters counters) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.index = index;
        this.counters = counters;
    }

    /** Rebuilds the index from the records, and returns the dirty copies, which belong to their drafts. */
    List<BlockReplica> restore(boolean crashed) throws IOException {
        List<BlockReplica> dirty = new ArrayList<>();
        tracking.scan(Table.SLOTS, (key, value) -> {
            int volumeId = key.getInt();
            int slot = key.getInt();
            BlockReplica.Head head = BlockReplica.Head.read(value);
            Volume volume = tiers.byId(volumeId);
            if (volume == null || (tiers.wasEmptied(volume) && !head.dirty())) {
                tracking.delete(BlockReplica.key(volumeId, slot));
                return;
            }
            Block block = new Block(
                    head.contentId(), head.index(), head.dirty() ? BlockState.DIRTY_COMMITTED : BlockState.CLEAN);
            BlockReplica copy = new BlockReplica(
                    this, head.dirty() ? block : index.addIfAbsent(block), volume, slot, head.length());
            copy.restore(value);
            copy.block.add(copy);
            volume.slots().restore(slot);
            volume.space().restore(copy.charge());
            if (head.dirty()) {
                copy.sums = value.getInts();
                dirty.add(copy);
            } else {
                volume.admit(copy, copy.charge());
            }
            if (crashed && copy.length < Block.BYTES && volume.isWritable()) {
                trim(copy);
            }
        });
        return dirty;
    }

    /** The slot may have been given to a longer block just before the crash. */
    private static void trim(BlockReplica copy) {
        try {
            copy.volume().slots().trim(copy.slot, copy.length);
        } catch (IOException e) {
            copy.volume().failed(e);
        }
    }

    /** Writes a block, whose bytes start the buffer, to a volume. Returns whether the volume has it afterwards. */
    boolean write(Block block, Volume volume, ByteBuffer data, int length, int[] sums) {
        long charge = volume.slots().charge(length);
        if (!volume.isWritable() || !volume.space().reserve(charge, ROOM_WAIT_MILLIS)) {
            return false;
        }
        BlockReplica copy = new BlockReplica(this, block, volume, volume.slots().allocate(), length);
        try {
            volume.slots().write(copy.slot, 0, data, 0, length);
            if (attach(copy, sums)) {
                return true;
            }
        } catch (IOException e) {
            volume.failed(e);
        }
        volume.release(copy.slot, charge);
        return block.copyIn(volume) != null;
    }

    private boolean attach(BlockReplica copy, int[] sums) {
        Block block = copy.block;
        synchronized (block) {
            if (block.state() == BlockState.FILLING) {
                block.add(copy);
                block.become(BlockState.CLEAN);
            } else if (block.state().isStored() && block.copyIn(copy.volume()) == null) {
                block.add(copy);
            } else {
                return false;
            }
            hold(copy, sums);
            tracking.put(copy.key(), copy.record(false, sums));
            copy.volume().admit(copy, copy.charge());
            return true;
        }
    }

    /** Reads checked bytes to the buffer's position, which does not move. A copy that fails is dropped. */
    boolean read(BlockReplica copy, int offset, ByteBuffer into, int length) {
        try {
            int[] sums = sumsOf(copy);
            if (sums != null && offset + length <= copy.length && Frames.read(copy, sums, offset, into, length)) {
                return copy.live;
            }
        } catch (IOException e) {
            copy.volume().failed(e);
        }
        if (remove(copy)) {
            counters.damaged();
            OriginRef ref = catalog.originRefOf(copy.block.contentId);
            log.warn(
                    "Block {} of {} is damaged in {} and was dropped",
                    copy.block.index,
                    ref == null ? "a file" : ref.path(),
                    copy.volume().directory());
        }
        return false;
    }

    /** Reads a whole copy into this thread's transit buffer. For the few background threads only. */
    @Nullable
    ByteBuffer readWhole(BlockReplica copy) {
        ByteBuffer data = transit.get().clear();
        return read(copy, 0, data, copy.length) ? data : null;
    }

    int @Nullable [] sumsOf(BlockReplica copy) {
        int[] sums = copy.sums;
        if (sums == null) {
            sums = storedSums(copy);
            if (sums != null) {
                hold(copy, sums);
            }
        }
        return sums;
    }

    private int @Nullable [] storedSums(BlockReplica copy) {
        Decoder record = tracking.get(copy.key());
        return record == null ? null : copy.sumsIn(record);
    }

    void hold(BlockReplica copy, int[] sums) {
        copy.sums = sums;
        BlockReplica oldest = sumsHeld.getAndSet(sumsTurn.getAndIncrement() & (SUMS_HELD_MAX - 1), copy);
        if (oldest != null && oldest != copy) {
            oldest.sums = null;
        }
    }

    void save(BlockReplica copy) {
        synchronized (copy.block) {
            int[] sums = copy.live ? storedSums(copy) : null;
            if (sums != null) {
                tracking.put(copy.key(), copy.record(false, sums));
            }
        }
    }

    /** Returns false if the copy was gone already. */
    boolean remove(BlockReplica copy) {
        if (!detach(copy)) {
            return false;
        }
        copy.volume().release(copy.slot, copy.charge());
        if (copy.block.state() == BlockState.INVALIDATING) {
            forget(copy.block, BlockState.INVALIDATING);
        }
        return true;
    }

    /** Takes a copy out of the index, the policy and the records. Its slot and space are then the caller's. */
    boolean detach(BlockReplica copy) {
        Block block = copy.block;
        synchronized (block) {
            if (!copy.live) {
                return false;
            }
            copy.live = false;
            if (block.copies.length == 1) {
                block.become(BlockState.INVALIDATING);
            }
            block.remove(copy);
            copy.volume().policy().remove(copy);
            tracking.delete(copy.key());
            return true;
        }
    }

    /** Hands a clean block's slots to the same block of another content. */
    void transfer(Block old, long contentId) {
        Block heir = new Block(contentId, old.index, BlockState.INVALID);
        heir.become(BlockState.FILLING);
        if (index.addIfAbsent(heir) != heir) {
            return;
        }
        for (BlockReplica copy : old.copies) {
            int[] sums = sumsOf(copy);
            if (sums != null
                    && detach(copy)
                    && !attach(
                            new BlockReplica(this, heir, copy.volume(), copy.slot, copy.length),
                            Frames.reseeded(heir, Frames.reseeded(old, sums)))) {
                copy.volume().release(copy.slot, copy.charge());
            }
        }
        forget(old, BlockState.INVALIDATING);
        forget(heir, BlockState.FILLING);
    }

    /** Ends a block that has no copies, if it is still in the given state. */
    void forget(Block block, BlockState from) {
        synchronized (block) {
            if (block.state() != from) {
                return;
            }
            block.become(BlockState.INVALID);
        }
        if (from == BlockState.INVALIDATING) {
            onLoss.accept(block.contentId);
        }
        if (index.remove(block)) {
            catalog.emptied(block.contentId);
        }
    }

    /** A kept block needs only its lowest copy, so a small fast tier stays free to serve whatever is hot. */
    boolean isSpared(BlockReplica copy) {
        List<Tier> all = tiers.tiers();
        return isKept(copy)
                && (all.get(all.size() - 1).volumes().contains(copy.volume())
                        || (copy.stuck && !copy.block.hasCopyBelow(copy.volume())));
    }

    boolean isKept(BlockReplica copy) {
        return catalog.isKept(copy.block.contentId);
    }

    boolean evict(BlockReplica copy) {
        Block block = copy.block;
        if (block.state() == BlockState.VERIFYING) {
            return false;
        }
        if (!tiers.isPlain() && !block.hasCopyBelow(copy.volume())) {
            spread(block, volume -> volume.isBelow(copy.volume()), 1);
        }
        if (copy.live && catalog.isKept(block.contentId) && !block.hasCopyBelow(copy.volume())) {
            copy.stuck = true;
            return false;
        }
        if (remove(copy)) {
            copy.volume().countEvicted(copy.charge());
        }
        return true;
    }

    void expire(BlockReplica copy) {
        if (!catalog.isKept(copy.block.contentId)) {
            remove(copy);
        }
    }

    List<Oracle.Verdict> consult(OriginRef ref, Block block) {
        return tiers.consult(
                new Oracle.Subject(ref.path(), ref.attributes().sizeBytes(), block.identity()),
                volume -> block.copyIn(volume) != null);
    }

    /** Copies a block, cache to cache, into at most {@code countMax} of the volumes that the oracle wants it in. */
    void spread(Block block, Predicate<Volume> among, int countMax) {
        OriginRef ref = catalog.originRefOf(block.contentId);
        if (ref == null) {
            return;
        }
        List<Oracle.Verdict> verdicts = consult(ref, block);
        if (TierWalk.over(verdicts, verdict -> true).volumesToWrite().stream().noneMatch(among)) {
            return;
        }
        TierWalk walk = TierWalk.over(verdicts, verdict -> {
            BlockReplica source = block.copyIn(verdict.volume());
            return source != null && readWhole(source) != null;
        });
        if (walk.provider() == null) {
            return;
        }
        int length = Block.lengthOf(block.index, ref.attributes().sizeBytes());
        int[] sums = Frames.sumsOf(block, transit.get(), length);
        int left = countMax;
        for (Volume target : walk.volumesToWrite()) {
            if (left > 0 && among.test(target) && write(block, target, transit.get(), length, sums)) {
                left--;
            }
        }
    }
}
