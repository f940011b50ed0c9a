package org.larderfs.internal.block;

import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Volume;

/**
 * One mebibyte of a content, with its copies in volumes. Its monitor guards changes. Readers take no lock: they read a
 * copy, and only then ask whether it was still live and passes its checksums.
 */
public final class Block {
    public static final int BYTES = SlotFile.SLOT_BYTES;

    private static final BlockReplica[] NO_COPIES = new BlockReplica[0];
    private static final long JUST_FETCHED_MILLIS = 30_000;

    /** A draft's id while the block is dirty. An upload gives it to the content that results. */
    long contentId;

    final int index;
    volatile BlockReplica[] copies = NO_COPIES;
    volatile @Nullable Fill fill;
    private volatile BlockState state;

    /** Bytes that were fetched for a reader and have not been read yet. A hint, updated without a lock. */
    int unreadBytes;

    Block(long contentId, int index, BlockState state) {
        this.contentId = contentId;
        this.index = index;
        this.state = state;
    }

    public static int indexOf(long offset) {
        return Math.toIntExact(offset / BYTES);
    }

    public static long startOf(int index) {
        return (long) index * BYTES;
    }

    public static int countFor(long sizeBytes) {
        return indexOf(sizeBytes + BYTES - 1);
    }

    public static int lengthOf(int index, long sizeBytes) {
        return (int) Math.min(BYTES, sizeBytes - startOf(index));
    }

    public int index() {
        return index;
    }

    public BlockState state() {
        return state;
    }

    synchronized void become(BlockState next) {
        if (!state.mayBecome(next)) {
            throw new IllegalStateException("block " + index + " cannot go from " + state + " to " + next);
        }
        state = next;
    }

    /** The volumes that have this block. */
    public List<Volume> volumes() {
        return Arrays.stream(copies).map(BlockReplica::volume).toList();
    }

    @Nullable
    BlockReplica copyIn(@Nullable Volume volume) {
        for (BlockReplica copy : copies) {
            if (copy.volume() == volume) {
                return copy;
            }
        }
        return null;
    }

    boolean hasCopyBelow(Volume volume) {
        for (BlockReplica copy : copies) {
            if (copy.volume().isBelow(volume)) {
                return true;
            }
        }
        return false;
    }

    synchronized void add(BlockReplica copy) {
        BlockReplica[] more = Arrays.copyOf(copies, copies.length + 1);
        more[copies.length] = copy;
        copies = more;
    }

    synchronized void remove(BlockReplica copy) {
        copies = Arrays.stream(copies).filter(other -> other != copy).toArray(BlockReplica[]::new);
    }

    /** Whether the block was fetched a moment ago and its reader has not got through it. */
    boolean isJustFetched(BlockReplica copy) {
        return unreadBytes > 0 && copy.volume().clock().epochMillis() - copy.usedAtMillis() < JUST_FETCHED_MILLIS;
    }

    long identity() {
        return Hashes.mix(contentId, index);
    }
}
