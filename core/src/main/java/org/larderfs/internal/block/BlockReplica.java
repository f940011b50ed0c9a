package org.larderfs.internal.block;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;

/**
 * A block's bytes in one slot of one volume. For a clean block this is a short-lived view of a row in the {@link
 * SlotTable}, and several may exist for one row.
 */
final class BlockReplica extends Evictable {
    /** How long a reader is given to come for a block that was fetched for it. */
    private static final long UNREAD_MILLIS = 30_000;

    /** How long a reader that has begun a block is given to go on. Many never do. */
    private static final long PARTLY_READ_MILLIS = 5000;

    final Block block;
    final int slot;

    /** Changes only while the block is dirty and uncommitted. */
    int length;

    /** That of the slot when this view was made; 0 for a block that is in no table. */
    final int generation;

    private final ReplicaStore store;

    /** For a slot that is being written, or is dirty. */
    BlockReplica(ReplicaStore store, Block block, Volume volume, int slot, int length) {
        this(store, block, volume, slot, length, 0);
    }

    BlockReplica(ReplicaStore store, Block block, Volume volume, int slot, int length, int generation) {
        super(volume, slot);
        this.store = store;
        this.block = block;
        this.slot = slot;
        this.length = length;
        this.generation = generation;
    }

    /** By slot, so that no slot can have two records. */
    byte[] key() {
        return key(volume().id(), slot);
    }

    static byte[] key(int volumeId, int slot) {
        return Table.SLOTS.key().putInt(volumeId).putInt(slot).toBytes();
    }

    /** The record of a block that has just been written. */
    Encoder record(boolean dirty, int[] checksums) {
        return record(dirty, Usage.once(volume().clock().epochMillis()), checksums);
    }

    Encoder record(boolean dirty, Usage usage, int[] checksums) {
        Encoder head = new Encoder()
                .putLong(block.contentId)
                .putInt(block.index)
                .putInt(length)
                .putFlag(dirty);
        return usage.appendTo(head).putInts(checksums);
    }

    /** The start of a record. The checksums follow. */
    record Head(long contentId, int index, int length, boolean dirty, Usage usage) {
        static Head read(Decoder record) {
            return new Head(record.getLong(), record.getInt(), record.getInt(), record.getFlag(), Usage.read(record));
        }
    }

    /** Null if the record is another block's. */
    int @Nullable [] sumsIn(Decoder record) {
        Head head = Head.read(record);
        return head.contentId() == block.contentId && head.index() == block.index && head.length() == length
                ? record.getInts()
                : null;
    }

    long charge() {
        return volume().slots().charge(length);
    }

    /** Whether the block was fetched for a reader who has not got through it, so that reading it is no hit. */
    boolean isJustFetched() {
        return isGuess() || (unreadBytes() > 0 && idleMillis() < UNREAD_MILLIS);
    }

    @Override
    public boolean isAwaited() {
        return unreadBytes() > 0 && idleMillis() < (unreadBytes() < length ? PARTLY_READ_MILLIS : UNREAD_MILLIS);
    }

    private long idleMillis() {
        return volume().clock().epochMillis() - usedAtMillis();
    }

    @Override
    public long identity() {
        return store.identityOf(block);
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
    public boolean evict() {
        return store.evict(this);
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
