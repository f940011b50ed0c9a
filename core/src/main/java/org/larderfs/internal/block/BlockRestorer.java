package org.larderfs.internal.block;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.volume.Volume;

/** Rebuilds the index and the volumes' accounts from the records of slots, before anybody else uses them. */
final class BlockRestorer {
    private final Tracking tracking;
    private final Tiers tiers;
    private final BlockIndex index;
    private final ReplicaStore store;
    private final List<DirtyBlock> dirty = new ArrayList<>();

    BlockRestorer(Tracking tracking, Tiers tiers, BlockIndex index, ReplicaStore store) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.index = index;
        this.store = store;
    }

    /** Returns the dirty blocks, which belong to their drafts. */
    List<DirtyBlock> restore(boolean crashed) throws IOException {
        tracking.scan(Table.SLOTS, (key, value) -> restore(key.getInt(), key.getInt(), value, crashed));
        for (Volume volume : tiers.volumes()) {
            index.tableOf(volume).rehash().forEach(slot -> dropTwin(volume, slot));
        }
        index.countRestored();
        return dirty;
    }

    /** A kill can leave two records of one block, if an upload's and a fetch's met. */
    private void dropTwin(Volume volume, int slot) {
        BlockReplica twin = Objects.requireNonNull(store.replicaAt(volume, slot));
        volume.policy().remove(twin);
        index.tableOf(volume).remove(slot);
        tracking.delete(twin.key());
        volume.release(slot, twin.charge());
    }

    private void restore(int volumeId, int slot, Decoder value, boolean crashed) {
        BlockReplica.Head head = BlockReplica.Head.read(value);
        Volume volume = tiers.byId(volumeId);
        if (volume == null || (!head.dirty() && tiers.wasEmptied(volume))) {
            tracking.delete(BlockReplica.key(volumeId, slot));
            return;
        }
        Block block =
                new Block(head.contentId(), head.index(), head.dirty() ? BlockState.DIRTY_COMMITTED : BlockState.CLEAN);
        BlockReplica replica = new BlockReplica(store, block, volume, slot, head.length());
        volume.slots().restore(slot);
        volume.space().restore(replica.charge());
        if (head.dirty()) {
            dirty.add(new DirtyBlock(replica, value.getInts(), replica.charge()));
        } else {
            volume.policy().add(replica, replica.charge(), head.usage());
            index.tableOf(volume).restore(slot, block.contentId, block.index, replica.length);
        }
        if (crashed && replica.length < Block.BYTES && volume.isWritable()) {
            trim(replica);
        }
    }

    /** The slot may have been given to a longer block just before the crash. */
    private static void trim(BlockReplica replica) {
        try {
            replica.volume().slots().trim(replica.slot, replica.length);
        } catch (IOException e) {
            replica.volume().failed(e);
        }
    }
}
