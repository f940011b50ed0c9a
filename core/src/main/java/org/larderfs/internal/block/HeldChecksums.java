package org.larderfs.internal.block;

import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/**
 * The checksums of the replicas that were used last. They take 256 bytes for a block, which is too much to hold for all
 * of a large cache; the others are read from their records.
 */
final class HeldChecksums {
    private static final int COUNT_MAX = 1 << 15;

    /** Keeps the first slots of different volumes apart. */
    private static final int VOLUME_STRIDE = 12_289;

    private record Held(int volumeId, int slot, int generation, long contentId, int index, int[] sums) {}

    private final AtomicReferenceArray<@Nullable Held> places = new AtomicReferenceArray<>(COUNT_MAX);

    int @Nullable [] get(BlockReplica replica) {
        Held held = places.get(placeOf(replica));
        return held != null
                        && held.volumeId() == replica.volume().id()
                        && held.slot() == replica.slot
                        && held.generation() == replica.generation
                        && held.contentId() == replica.block.contentId
                        && held.index() == replica.block.index
                ? held.sums()
                : null;
    }

    void put(BlockReplica replica, int[] sums) {
        Block block = replica.block;
        places.set(
                placeOf(replica),
                new Held(replica.volume().id(), replica.slot, replica.generation, block.contentId, block.index, sums));
    }

    private static int placeOf(BlockReplica replica) {
        return (replica.slot + replica.volume().id() * VOLUME_STRIDE) & (COUNT_MAX - 1);
    }
}
