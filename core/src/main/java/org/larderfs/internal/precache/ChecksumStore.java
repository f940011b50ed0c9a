package org.larderfs.internal.precache;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/** The stored seals. One breaks when its content loses a block: the block that comes back has not been verified. */
final class ChecksumStore {
    private final Tracking tracking;
    private final BlockCache blocks;

    ChecksumStore(Caches caches) {
        this.tracking = caches.tracking();
        this.blocks = caches.blocks();
    }

    /** Breaks the seals of what was lost while the cache was closed, and watches for losses from now on. */
    void restore() throws IOException {
        tracking.scan(Table.SEALS, (key, value) -> breakUnlessWhole(key.getLong(), value.getLong()));
        blocks.onLoss(this::remove);
    }

    @Nullable
    VerifiedChecksums get(long id, long sizeBytes) {
        if (sizeBytes == 0) {
            return VerifiedChecksums.EMPTY;
        }
        Decoder record = tracking.get(Table.SEALS.key(id));
        return record == null ? null : VerifiedChecksums.read(record);
    }

    boolean has(long id, long sizeBytes) {
        return sizeBytes == 0 || tracking.get(Table.SEALS.key(id)) != null;
    }

    /** The caller applies the batch, and then calls {@link #breakUnlessWhole} for a loss in between. */
    Batch put(Batch batch, long id, VerifiedChecksums seal) {
        return seal.sizeBytes() == 0 ? batch : batch.put(Table.SEALS.key(id), seal.write());
    }

    /** Returns whether the content is whole. */
    boolean breakUnlessWhole(long id, long sizeBytes) {
        boolean whole = missingBytes(id, sizeBytes) == 0;
        if (!whole) {
            remove(id);
        }
        return whole;
    }

    long missingBytes(long id, long sizeBytes) {
        return sizeBytes
                - blocks.blocksOf(id).stream()
                        .filter(block -> block.state().isStored())
                        .mapToLong(block -> Block.lengthOf(block.index(), sizeBytes))
                        .sum();
    }

    private void remove(long id) {
        byte[] key = Table.SEALS.key(id);
        if (tracking.get(key) != null) {
            tracking.delete(key);
        }
    }
}
