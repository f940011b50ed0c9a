package org.larderfs.internal.block;

import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.BlockCache.Served;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.TierWalk;
import org.larderfs.internal.tier.Tiers;

/** Serves, checks and drops the blocks that are in volumes, whichever of their replicas that takes. */
final class StoredBlocks {
    private final Tiers tiers;
    private final BlockIndex index;
    private final ReplicaStore store;

    StoredBlocks(Tiers tiers, BlockIndex index, ReplicaStore store) {
        this.tiers = tiers;
        this.index = index;
        this.store = store;
    }

    /** See {@link BlockCache#read}. */
    Served read(CachedVersion content, Block block, int offset, ByteBuffer into, int length, boolean visit) {
        List<BlockReplica> replicas = store.replicasOf(block);
        BlockReplica source;
        if (tiers.isPlain() && replicas.size() == 1) {
            source = store.read(replicas.get(0), offset, into, length) ? replicas.get(0) : null;
        } else {
            source = readInOrder(content, block, offset, into, length, visit);
        }
        if (source == null) {
            return Served.NO;
        }
        boolean justFetched = source.isJustFetched();
        if (justFetched || source.unreadBytes() > 0) {
            store.noteRead(replicas, justFetched ? length : Block.BYTES);
        }
        // Lower replicas count the use too, or they would leave before the ones above them.
        for (BlockReplica replica : replicas) {
            replica.touch(visit && !justFetched);
        }
        return justFetched ? Served.JUST_FETCHED : Served.FROM_CACHE;
    }

    private @Nullable BlockReplica readInOrder(
            CachedVersion content, Block block, int offset, ByteBuffer into, int length, boolean visit) {
        List<BlockReplica> before = store.replicasOf(block);
        TierWalk walk = TierWalk.over(store.tiering().consult(content.originRef(), block), verdict -> {
            BlockReplica replica = store.replicaIn(block, verdict.volume());
            return replica != null && store.read(replica, offset, into, length);
        });
        Oracle.Verdict provider = walk.provider();
        if (provider == null) {
            return readAgainstTheOracle(before, offset, into, length);
        }
        // A replica that has just failed is made anew, even in the middle of a visit.
        if (!walk.writes().isEmpty() && (visit || store.replicasOf(block).size() < before.size())) {
            store.tiering().requestCopies(block, walk.volumesToWrite());
        }
        return store.replicaIn(block, provider.volume());
    }

    /**
     * What is left lies where the oracle no longer reads. It is dropped, so that the block can be filled again, unless
     * it is pinned or has only just been put there.
     */
    private @Nullable BlockReplica readAgainstTheOracle(
            List<BlockReplica> replicas, int offset, ByteBuffer into, int length) {
        for (BlockReplica replica : replicas) {
            if ((replica.isKept() || replica.isJustFetched()) && store.read(replica, offset, into, length)) {
                return replica;
            }
        }
        replicas.forEach(store::remove);
        return null;
    }

    boolean peek(Block block, int offset, ByteBuffer into, int length) {
        for (BlockReplica replica : store.replicasOf(block)) {
            if (store.read(replica, offset, into, length)) {
                return true;
            }
        }
        return false;
    }

    void touchAll(long contentId) {
        for (Block block : index.blocksOf(contentId)) {
            store.replicasOf(block).forEach(replica -> replica.touch(true));
        }
    }

    /** Checks every replica of a stored block and drops the damaged ones. Returns how many those were. */
    int verify(Block found) {
        Block block;
        synchronized (index.lockOf(found)) {
            block = index.current(found.contentId, found.index);
            if (block == null || block.state() != BlockState.CLEAN) {
                return 0;
            }
            block.become(BlockState.VERIFYING);
            index.markBusy(block);
        }
        try {
            return (int) store.replicasOf(block).stream()
                    .filter(replica -> store.isLive(replica) && !store.tiering().readWhole(replica))
                    .count();
        } finally {
            synchronized (index.lockOf(block)) {
                if (block.state() == BlockState.VERIFYING) {
                    block.become(BlockState.CLEAN);
                    index.markAtRest(block);
                }
            }
        }
    }

    void drop(long contentId) {
        for (Block block : index.blocksOf(contentId)) {
            store.replicasOf(block).forEach(store::remove);
        }
    }
}
