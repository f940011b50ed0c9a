package org.larderfs.internal.precache;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/** The checksums of the ready files. A content that loses a block loses them: the block that comes back is unverified. */
public final class ChecksumStore {
    private final Tracking tracking;
    private final BlockCache blocks;

    ChecksumStore(Tracking tracking, BlockCache blocks) {
        this.tracking = tracking;
        this.blocks = blocks;
    }

    /** Forgets the checksums of what was lost while the cache was closed, and watches for losses from now on. */
    void restore() throws IOException {
        tracking.scan(Table.SEALS, (key, value) -> forgetUnlessWhole(key.getLong(), value.getLong()));
        blocks.onLoss(this::remove);
    }

    public @Nullable VerifiedChecksums get(long id, long sizeBytes) {
        if (sizeBytes == 0) {
            return VerifiedChecksums.EMPTY;
        }
        Decoder record = tracking.get(Table.SEALS.key(id));
        return record == null ? null : VerifiedChecksums.read(record);
    }

    public boolean has(long id, long sizeBytes) {
        return sizeBytes == 0 || tracking.get(Table.SEALS.key(id)) != null;
    }

    /** Stores what the origin now says of a ready content. With other checksums than before, it is no longer verified. */
    public synchronized void renew(long id, long sizeBytes, Description published) {
        VerifiedChecksums old = sizeBytes == 0 ? null : get(id, sizeBytes);
        if (old == null || old.origin().equals(published)) {
            return;
        }
        if (old.origin().checksums().containsAll(published.checksums())) {
            tracking.put(
                    Table.SEALS.key(id),
                    new VerifiedChecksums(sizeBytes, old.checksums(), published, old.chunkCrc32c()).write());
            forgetUnlessWhole(id, sizeBytes);
        } else {
            remove(id);
        }
    }

    /** The caller applies the batch, and then calls {@link #forgetUnlessWhole} for a loss in between. */
    Batch put(Batch batch, long id, VerifiedChecksums sums) {
        return sums.sizeBytes() == 0 ? batch : batch.put(Table.SEALS.key(id), sums.write());
    }

    /** Returns whether the content is whole. */
    boolean forgetUnlessWhole(long id, long sizeBytes) {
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
