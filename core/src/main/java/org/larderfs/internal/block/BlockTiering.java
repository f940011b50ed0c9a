package org.larderfs.internal.block;

import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tier.Copier;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.TierWalk;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;

/** Copies blocks from tier to tier: to where the oracle wants them, and down before an eviction. */
final class BlockTiering {
    private static final int STUCK_MAX = 1 << 16;

    /** For the few background threads that read whole blocks. */
    private static final ThreadLocal<ByteBuffer> TRANSIT =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(Block.BYTES));

    private record BlockCopy(BlockTiering tiering, long contentId, int index, List<Volume> targets)
            implements Copier.Copy {
        @Override
        public void make() {
            tiering.spread(new Block(contentId, index, BlockState.CLEAN), targets::contains);
        }
    }

    private final ReplicaStore store;
    private final Tiers tiers;
    private final Catalog catalog;

    /** Hashes of the kept replicas that no lower tier would take. They spare the invalidator from trying again. */
    private final Set<Long> stuck = ConcurrentHashMap.newKeySet();

    BlockTiering(ReplicaStore store, Tiers tiers, Catalog catalog) {
        this.store = store;
        this.tiers = tiers;
        this.catalog = catalog;
    }

    List<Oracle.Verdict> consult(OriginRef ref, Block block) {
        return tiers.consult(
                new Oracle.Subject(ref.path(), ref.attributes().sizeBytes(), block.placement()),
                volume -> store.replicaIn(block, volume) != null);
    }

    /** Has a block that has just been stored copied to every tier that the oracle wants it in, in the background. */
    void requestCopies(Block block) {
        requestCopies(block, tiers.volumes());
    }

    void requestCopies(Block block, List<Volume> targets) {
        if (tiers.tiers().size() > 1) {
            tiers.copier().request(new BlockCopy(this, block.contentId, block.index, targets));
        }
    }

    /** Copies a block, cache to cache, into those of the given volumes that the oracle wants it in. */
    void spread(Block block, Predicate<Volume> among) {
        copy(block, among, Integer.MAX_VALUE, null);
    }

    private void copy(Block block, Predicate<Volume> among, int countMax, @Nullable Usage usage) {
        OriginRef ref = catalog.originRefOf(block.contentId);
        if (ref == null) {
            return;
        }
        List<Volume> targets = TierWalk.asForAMiss(consult(ref, block)).stream()
                .filter(among.and(volume -> store.replicaIn(block, volume) == null))
                .toList();
        if (targets.isEmpty() || !readAny(block)) {
            return;
        }
        int length = Block.lengthOf(block.index, ref.attributes().sizeBytes());
        int[] sums = Frames.sumsOf(block, TRANSIT.get(), length);
        int left = countMax;
        for (Volume target : targets) {
            if (left > 0 && store.write(block, target, TRANSIT.get(), length, sums, usage)) {
                left--;
            }
        }
    }

    /** Tries the replicas from the highest quality down. */
    private boolean readAny(Block block) {
        return store.replicasOf(block).stream()
                .sorted(Comparator.comparingLong(
                                (BlockReplica replica) -> replica.volume().rank())
                        .reversed())
                .anyMatch(this::readWhole);
    }

    /** Reads and checks a whole replica, into this thread's transit buffer. */
    boolean readWhole(BlockReplica replica) {
        return store.read(replica, 0, TRANSIT.get().clear(), replica.length);
    }

    /** Moves the block down if no lower tier has it. Returns false if it is kept and this is its lowest replica. */
    boolean prepareEviction(BlockReplica replica) {
        Volume volume = replica.volume();
        if (!tiers.isLowest(volume) && !hasReplicaBelow(replica)) {
            copy(replica.block, other -> other.isBelow(volume), 1, replica.usage());
        }
        if (store.isKept(replica) && store.isLive(replica) && !hasReplicaBelow(replica)) {
            if (stuck.size() >= STUCK_MAX) {
                stuck.clear();
            }
            stuck.add(hashOf(replica));
            return false;
        }
        return true;
    }

    /** A kept block needs only its lowest replica, so a small fast tier stays free to serve whatever is hot. */
    boolean isSpared(BlockReplica replica) {
        return store.isKept(replica)
                && (tiers.isLowest(replica.volume()) || (stuck.contains(hashOf(replica)) && !hasReplicaBelow(replica)));
    }

    private static long hashOf(BlockReplica replica) {
        return Hashes.mix(replica.block.placement(), replica.volume().id());
    }

    private boolean hasReplicaBelow(BlockReplica replica) {
        return store.replicasOf(replica.block).stream()
                .anyMatch(other -> other.volume().isBelow(replica.volume()));
    }
}
