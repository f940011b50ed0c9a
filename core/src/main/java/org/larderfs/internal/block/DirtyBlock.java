package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Written bytes in a slot, which the origin does not have. They change in place only until they are committed; after
 * that a write goes to a clone. The lock of the file that owns the block guards it, and a committed one needs none.
 */
public final class DirtyBlock {
    final BlockReplica copy;
    int[] sums;
    long chargedBytes;

    /** The volume's count of failed syncs when the block was begun. A later failure may have lost its pages. */
    final int syncFailures;

    final AtomicInteger holders = new AtomicInteger(1);

    DirtyBlock(BlockReplica copy, int[] sums, long chargedBytes) {
        this.copy = copy;
        this.sums = sums;
        this.chargedBytes = chargedBytes;
        this.syncFailures = copy.volume().slots().syncFailures();
    }

    public int index() {
        return copy.block.index;
    }

    /** What follows within the block, up to the end of the file, is zeros. */
    public int length() {
        return copy.length;
    }

    /** Whether a write may change these very bytes, rather than a clone. */
    public boolean isWritable() {
        return copy.block.state() == BlockState.DIRTY;
    }

    /** One more image of the file has this block. */
    public DirtyBlock retain() {
        holders.incrementAndGet();
        return this;
    }

    /** Reads checked bytes to the buffer's position, which does not move. There is no other copy to turn to. */
    public void read(int offset, ByteBuffer into, int length) throws IOException {
        if (!Frames.read(copy, sums, offset, into, length)) {
            throw new LarderException(
                    Reason.DAMAGED,
                    "unsent data at offset " + Block.startOf(index()) + " is damaged in "
                            + copy.volume().directory());
        }
    }

    /** The plain CRC32C of each 16 KiB, without reading anything. */
    public int[] frameCrcs() {
        return Frames.reseeded(copy.block, sums);
    }

    /** Adds the record that makes the block durable. From now on it does not change. */
    public void commit(Batch batch) {
        copy.block.become(BlockState.DIRTY_COMMITTED);
        record(batch);
    }

    /** Adds the record of a committed block. */
    public void record(Batch batch) {
        batch.put(copy.key(), copy.record(true, sums));
    }

    public void uncommit(Batch batch) {
        batch.delete(copy.key());
    }

    public void beginWriteBack() {
        copy.block.become(BlockState.WRITING_BACK);
    }

    /** The upload has ended and left the block dirty: it failed, was only a part, or the block was overtaken. */
    public void endWriteBack() {
        copy.block.become(BlockState.DIRTY_COMMITTED);
    }
}
