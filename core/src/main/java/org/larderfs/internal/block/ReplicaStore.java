package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.function.LongConsumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.EvictionPolicy;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Puts replicas of blocks into volumes, reads them checked, and takes them out again. A replica enters and leaves the
 * index, the eviction policy and the records together, under its block's lock. Readers take no lock: they read a slot,
 * and only then ask whether it passes its checksums and still holds the same replica.
 *
 * <p>Clean data is never synced: a slot that a crash left stale or torn fails its checksums, and that is a miss.
 */
final class ReplicaStore {
    private static final Logger log = LoggerFactory.getLogger(ReplicaStore.class);
    private static final long ROOM_WAIT_MILLIS = 5000;

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final BlockIndex index;
    private final ReadCounters counters;
    private final BlockTiering tiering;
    private final HeldChecksums heldSums = new HeldChecksums();

    volatile LongConsumer onLoss = id -> {};
    volatile BiConsumer<Long, Range> onGuessLost = (contentId, range) -> {};

    ReplicaStore(Tracking tracking, Tiers tiers, Catalog catalog, BlockIndex index, ReadCounters counters) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.index = index;
        this.counters = counters;
        this.tiering = new BlockTiering(this, tiers, catalog);
        for (Volume volume : tiers.volumes()) {
            volume.policy().findBlocksWith(slot -> replicaAt(volume, slot));
        }
    }

    BlockTiering tiering() {
        return tiering;
    }

    /** Rebuilds the index from the records, and returns the dirty blocks, which belong to their drafts. */
    List<DirtyBlock> restore(boolean crashed) throws IOException {
        return new BlockRestorer(tracking, tiers, index, this).restore(crashed);
    }

    /** The block's replicas at this moment. */
    List<BlockReplica> replicasOf(Block block) {
        List<BlockReplica> replicas = new ArrayList<>(2);
        for (Volume volume : tiers.volumes()) {
            BlockReplica replica = replicaIn(block, volume);
            if (replica != null) {
                replicas.add(replica);
            }
        }
        return replicas;
    }

    @Nullable
    BlockReplica replicaIn(Block block, @Nullable Volume volume) {
        if (volume == null) {
            return null;
        }
        SlotTable.Occupant found = index.tableOf(volume).find(block.contentId, block.index);
        return found == null
                ? null
                : new BlockReplica(this, block, volume, found.slot(), found.length(), found.generation());
    }

    @Nullable
    BlockReplica replicaAt(Volume volume, int slot) {
        SlotTable.Occupant found = index.tableOf(volume).occupantOf(slot);
        return found == null
                ? null
                : new BlockReplica(
                        this,
                        index.resting(found.contentId(), found.index()),
                        volume,
                        slot,
                        found.length(),
                        found.generation());
    }

    /** Is false from before the slot is freed. A read that finds it true afterwards did not overlap the slot's next use. */
    boolean isLive(BlockReplica replica) {
        SlotTable.Occupant now = index.tableOf(replica.volume()).occupantOf(replica.slot);
        return now != null
                && now.generation() == replica.generation
                && now.contentId() == replica.block.contentId
                && now.index() == replica.block.index;
    }

    /** Writes a block, whose bytes start the buffer, to a volume. Returns whether the volume has it afterwards. */
    boolean write(Block block, Volume volume, ByteBuffer data, int length, int[] sums) {
        return write(block, volume, data, length, sums, null);
    }

    /** {@code usage} is that of the replica which this one replaces, if there is one. */
    boolean write(Block block, Volume volume, ByteBuffer data, int length, int[] sums, @Nullable Usage usage) {
        long charge = volume.slots().charge(length);
        if (!volume.isWritable() || !volume.space().reserve(charge, ROOM_WAIT_MILLIS)) {
            return false;
        }
        BlockReplica written =
                new BlockReplica(this, block, volume, volume.slots().allocate(), length);
        try {
            volume.slots().write(written.slot, 0, data, 0, length);
            if (volume.pages().areDropped()) {
                volume.slots().startWriteOut(written.slot);
            }
            // A reader has had it from the fill's buffer, or will have it from another tier.
            boolean served = block.wasRead() || block.state().isStored();
            if (attach(written, sums, usage)) {
                if (served) {
                    volume.pages().served(written.slot);
                }
                return true;
            }
        } catch (IOException e) {
            volume.failed(e);
        }
        volume.release(written.slot, charge);
        return replicaIn(block, volume) != null;
    }

    /** Makes an uploaded block clean. If the origin's copy of it was claimed meanwhile, its slot is freed instead. */
    void adopt(BlockReplica uploaded, int[] sums) {
        Usage usage = Usage.once(uploaded.volume().clock().epochMillis());
        if (index.addIfAbsent(uploaded.block) == uploaded.block && attach(uploaded, sums, usage)) {
            uploaded.volume().pages().served(uploaded.slot);
            tiering.requestCopies(uploaded.block);
        } else {
            uploaded.block.become(BlockState.CLEAN);
            tracking.delete(uploaded.key());
            uploaded.volume().release(uploaded.slot, uploaded.charge());
        }
    }

    /** Makes a written slot a replica: the first of a claimed block, or a further one of a stored block. */
    private boolean attach(BlockReplica written, int[] sums, @Nullable Usage usage) {
        Block block = written.block;
        Volume volume = written.volume();
        synchronized (index.lockOf(block)) {
            List<BlockReplica> others = replicasOf(block);
            if (others.isEmpty()) {
                if (index.current(block.contentId, block.index) != block) {
                    return false;
                }
                synchronized (block) {
                    // A warm is no read, so it does not count as the return of evicted data either.
                    Usage first = usage == null && block.unreadBytes == 0 && !block.wasRead()
                            ? Usage.once(volume.clock().epochMillis())
                            : usage;
                    enter(written, sums, first, block.guessed && !block.wasRead(), block.unreadBytes);
                    block.stored(count -> noteRead(replicasOf(block), count));
                }
                index.markAtRest(block);
            } else if (replicaIn(block, volume) == null) {
                enter(
                        written,
                        sums,
                        usage,
                        others.get(0).isGuess(),
                        others.get(0).unreadBytes());
            } else {
                return false;
            }
            tracking.put(written.key(), written.record(false, written.usage(), sums));
        }
        volume.space().replenished();
        return true;
    }

    private void enter(BlockReplica written, int[] sums, @Nullable Usage usage, boolean guess, int unreadBytes) {
        Block block = written.block;
        EvictionPolicy policy = written.volume().policy();
        if (guess) {
            policy.addGuess(written, written.charge());
        } else {
            policy.add(written, written.charge(), usage);
        }
        written.addUnreadBytes(unreadBytes);
        SlotTable table = index.tableOf(written.volume());
        int generation = table.nextGenerationOf(written.slot);
        heldSums.put(new BlockReplica(this, block, written.volume(), written.slot, written.length, generation), sums);
        table.add(written.slot, block.contentId, block.index, written.length);
    }

    /** Counts bytes of a block that its first reader has taken. That reader is the proof of a guess. */
    void noteRead(List<BlockReplica> replicas, int count) {
        for (BlockReplica replica : replicas) {
            replica.addUnreadBytes(-count);
            replica.volume().pages().served(replica.slot);
        }
        if (replicas.isEmpty() || !replicas.get(0).isGuess()) {
            return;
        }
        Block block = replicas.get(0).block;
        synchronized (index.lockOf(block)) {
            replicasOf(block).forEach(replica -> replica.volume().policy().confirmGuess(replica));
        }
    }

    /** Reads checked bytes to the buffer's position, which does not move. A replica that fails is dropped. */
    boolean read(BlockReplica replica, int offset, ByteBuffer into, int length) {
        try {
            int[] sums = sumsOf(replica);
            if (sums != null && offset + length <= replica.length && Frames.read(replica, sums, offset, into, length)) {
                replica.volume().pages().served(replica.slot);
                return isLive(replica);
            }
        } catch (IOException e) {
            replica.volume().failed(e);
        }
        if (remove(replica)) {
            counters.damaged();
            OriginRef ref = catalog.originRefOf(replica.block.contentId);
            log.warn(
                    "Block {} of {} is damaged in {} and was dropped",
                    replica.block.index,
                    ref == null ? "a file" : ref.path(),
                    replica.volume().directory());
        }
        return false;
    }

    private int @Nullable [] sumsOf(BlockReplica replica) {
        int[] sums = heldSums.get(replica);
        if (sums == null) {
            // Under the lock, because a new replica is found a moment before it has its record.
            synchronized (index.lockOf(replica.block)) {
                sums = storedSums(replica);
            }
            if (sums != null) {
                heldSums.put(replica, sums);
            }
        }
        return sums;
    }

    private int @Nullable [] storedSums(BlockReplica replica) {
        Decoder record = tracking.get(replica.key());
        return record == null ? null : replica.sumsIn(record);
    }

    void save(BlockReplica replica) {
        synchronized (index.lockOf(replica.block)) {
            int[] sums = isLive(replica) ? storedSums(replica) : null;
            if (sums != null) {
                tracking.put(replica.key(), replica.record(false, replica.usage(), sums));
            }
        }
    }

    /** Returns false if the replica was gone already. */
    boolean remove(BlockReplica replica) {
        return detach(replica, gone -> gone.volume().release(gone.slot, gone.charge()));
    }

    /** Takes a replica out of the index, the policy and the records, and hands its slot and space to {@code heir}. */
    private boolean detach(BlockReplica replica, Consumer<BlockReplica> heir) {
        Block ending = null;
        boolean guess;
        synchronized (index.lockOf(replica.block)) {
            Block block = index.current(replica.block.contentId, replica.block.index);
            if (block == null || !isLive(replica)) {
                return false;
            }
            guess = replica.isGuess();
            if (replicasOf(block).size() == 1) {
                ending = block;
                block.become(BlockState.INVALIDATING);
                index.markAtRest(block);
                index.count(block, -1);
            }
            replica.volume().policy().remove(replica);
            index.tableOf(replica.volume()).remove(replica.slot);
            tracking.delete(replica.key());
        }
        heir.accept(replica);
        if (ending != null) {
            ending.become(BlockState.INVALID);
            if (guess) {
                onGuessLost.accept(ending.contentId, new Range(Block.startOf(ending.index), replica.length));
            }
            onLoss.accept(ending.contentId);
            tellCatalogIfEmpty(ending.contentId);
        }
        return true;
    }

    /** Hands a clean block's slots to the same block of another content. */
    void transfer(Block old, long contentId) {
        Block heir = new Block(contentId, old.index, BlockState.INVALID);
        heir.become(BlockState.FILLING);
        if (index.addIfAbsent(heir) != heir) {
            return;
        }
        for (BlockReplica replica : replicasOf(old)) {
            int[] sums = sumsOf(replica);
            if (sums != null) {
                int[] reseeded = Frames.reseeded(heir, Frames.reseeded(old, sums));
                Usage usage = replica.usage();
                detach(replica, gone -> {
                    if (!attach(new BlockReplica(this, heir, gone.volume(), gone.slot, gone.length), reseeded, usage)) {
                        gone.volume().release(gone.slot, gone.charge());
                    }
                });
            }
        }
        forget(heir, BlockState.FILLING);
    }

    /** Ends a claimed block that was never stored, if it is still in the given state. */
    void forget(Block block, BlockState from) {
        synchronized (index.lockOf(block)) {
            if (block.state() != from) {
                return;
            }
            block.become(BlockState.INVALID);
            index.markAtRest(block);
            index.count(block, -1);
        }
        tellCatalogIfEmpty(block.contentId);
    }

    private void tellCatalogIfEmpty(long contentId) {
        if (!index.has(contentId)) {
            catalog.emptied(contentId);
        }
    }

    long identityOf(Block block) {
        return Hashes.mix(catalog.pathHashOf(block.contentId), block.index);
    }

    boolean isKept(BlockReplica replica) {
        return catalog.isKept(replica.block.contentId);
    }

    boolean isSpared(BlockReplica replica) {
        return tiering.isSpared(replica);
    }

    boolean evict(BlockReplica replica) {
        Block block = index.current(replica.block.contentId, replica.block.index);
        if ((block != null && block.state() == BlockState.VERIFYING) || !tiering.prepareEviction(replica)) {
            return false;
        }
        if (remove(replica)) {
            replica.volume().countEvicted(replica.charge());
        }
        return true;
    }
}
