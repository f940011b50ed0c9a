package org.larderfs.internal.block;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.internal.volume.Volume;

/** A block's bytes in one slot of one volume. */
final class BlockReplica extends Evictable {
    final Block block;
    final int slot;

    /** Changes only while the block is dirty and uncommitted. */
    int length;

    /** Null while the checksums are only in the record. */
    volatile int @Nullable [] sums;

    /** Cleared before the slot is freed. A read that finds it set afterwards did not overlap the slot's next use. */
    volatile boolean live = true;

    /** Set once this copy had to stay because its content is kept and no lower tier would take it. */
    volatile boolean stuck;

    private final ReplicaStore store;

    BlockReplica(ReplicaStore store, Block block, Volume volume, int slot, int length) {
        super(volume);
        this.store = store;
        this.block = block;
        this.slot = slot;
        this.length = length;
    }

    /** By slot, so that no slot can have two records. */
    byte[] key() {
        return key(volume().id(), slot);
    }

    static byte[] key(int volumeId, int slot) {
        return Table.SLOTS.key().putInt(volumeId).putInt(slot).toBytes();
    }

    Encoder record(boolean dirty, int[] checksums) {
        return putUsage(new Encoder()
                        .putLong(block.contentId)
                        .putInt(block.index)
                        .putInt(length)
                        .putFlag(dirty))
                .putInts(checksums);
    }

    /** The start of a record. The usage and the checksums follow. */
    record Head(long contentId, int index, int length, boolean dirty) {
        static Head read(Decoder record) {
            return new Head(record.getLong(), record.getInt(), record.getInt(), record.getFlag());
        }
    }

    void restore(Decoder afterHead) {
        restoreUsage(afterHead);
    }

    /** Null if the record is another block's. */
    int @Nullable [] sumsIn(Decoder record) {
        Head head = Head.read(record);
        skipUsage(record);
        return head.contentId() == block.contentId && head.index() == block.index && head.length() == length
                ? record.getInts()
                : null;
    }

    long charge() {
        return volume().slots().charge(length);
    }

    @Override
    public long identity() {
        return block.identity();
    }

    @Override
    public boolean isSpared() {
        return store.isSpared(this);
    }

    @Override
    public boolean isKept() {
        return store.isKept(this);
    }

    @Override
    public boolean isAwaited() {
        return block.isJustFetched(this);
    }

    @Override
    public boolean evict() {
        return store.evict(this);
    }

    @Override
    public void expire() {
        store.expire(this);
    }

    @Override
    public void discard() {
        store.remove(this);
    }

    @Override
    protected void save() {
        store.save(this);
    }
}
