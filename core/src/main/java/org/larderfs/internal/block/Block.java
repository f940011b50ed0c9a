package org.larderfs.internal.block;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.List;
import java.util.function.IntConsumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Volume;

/**
 * One mebibyte of a content. The object for a stored block shows the state in which it was found: whoever then fails
 * to read it looks the block up again.
 */
public final class Block {
    public static final int BYTES = SlotFile.SLOT_BYTES;

    /** A draft's id while the block is dirty. An upload gives it to the content that results. */
    long contentId;

    final int index;
    private volatile BlockState state;

    /** Null while the block is dirty. */
    @Nullable
    BlockIndex indexedIn;

    /** Set by whoever claims the block: its length if that is for a reader. {@link #noteRead} counts it down. */
    int unreadBytes;

    /** Set by whoever claims the block: whether nobody has asked for it yet. */
    boolean guessed;

    @GuardedBy("this")
    private boolean read;

    @GuardedBy("this")
    private @Nullable IntConsumer countInReplicas;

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
        BlockIndex where = indexedIn;
        return where == null ? List.of() : where.volumesOf(this);
    }

    /** A reader has taken so many bytes from the buffer of the block's fill, which can outlast its storing. */
    public void noteRead(int count) {
        IntConsumer later;
        synchronized (this) {
            later = countInReplicas;
            unreadBytes = Math.max(0, unreadBytes - count);
            read = true;
        }
        if (later != null) {
            later.accept(count);
        }
    }

    synchronized boolean wasRead() {
        return read;
    }

    /** The block has its first replica. What is read from now on is counted by {@code counter}. */
    synchronized void stored(IntConsumer counter) {
        become(BlockState.CLEAN);
        countInReplicas = counter;
    }

    /** Decides the block's volume within a tier. */
    long placement() {
        return Hashes.mix(contentId, index);
    }
}
