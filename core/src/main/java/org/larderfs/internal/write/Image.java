package org.larderfs.internal.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.TreeMap;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.read.VersionReader;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * A file's content at one moment: dirty blocks over the first {@code baseBytes} of a version at the origin, and zeros
 * wherever neither reaches. Not thread-safe.
 */
final class Image {
    private static final byte[] ZEROS = new byte[64 << 10];

    final TreeMap<Integer, DirtyBlock> blocks = new TreeMap<>();
    long sizeBytes;
    long baseBytes;
    long mtimeNanos;
    int mode;

    /** Counts changes of the bytes, so that an upload can tell whether it was overtaken. */
    long serial;

    /**
     * The least size that a truncation gave: in the current image since the last commit, in the committed one since the
     * last upload began. Beyond both, that upload's bytes are no longer the file's.
     */
    long floorBytes = Long.MAX_VALUE;

    /** Dirty blocks whose records could not be read at a restart. Any place without a block may have been theirs. */
    int lostBlocks;

    void takeFieldsOf(Image other) {
        lostBlocks = other.lostBlocks;
        sizeBytes = other.sizeBytes;
        baseBytes = other.baseBytes;
        mtimeNanos = other.mtimeNanos;
        mode = other.mode;
        serial = other.serial;
    }

    Image copy() {
        Image copy = new Image();
        copy.takeFieldsOf(this);
        blocks.forEach((index, block) -> copy.blocks.put(index, block.retain()));
        return copy;
    }

    /** How many bytes at the start of a block are stored, here or in the base. */
    int storedBytes(int index) {
        DirtyBlock block = blocks.get(index);
        return block != null
                ? block.length()
                : (int) Math.max(0, Math.min(Block.BYTES, baseBytes - Block.startOf(index)));
    }

    /** Fills the buffer, or up to the end of the file, and returns the count. */
    int read(ByteBuffer into, long offset, Base base) throws IOException {
        int total = (int) Math.max(0, Math.min(into.remaining(), sizeBytes - offset));
        for (int done = 0; done < total; ) {
            int index = Block.indexOf(offset + done);
            int inBlock = (int) ((offset + done) % Block.BYTES);
            int length = Math.min(total - done, Block.BYTES - inBlock);
            int stored = Math.max(0, Math.min(length, storedBytes(index) - inBlock));
            ByteBuffer piece = into.slice(into.position() + done, length);
            DirtyBlock block = blocks.get(index);
            if (block != null) {
                block.read(inBlock, piece, stored);
            } else {
                requireWhole();
                if (stored > 0) {
                    base.file().read(piece.slice(0, stored), offset + done);
                }
            }
            for (piece.position(stored); piece.hasRemaining(); ) {
                piece.put(ZEROS, 0, Math.min(ZEROS.length, piece.remaining()));
            }
            done += length;
        }
        into.position(into.position() + total);
        return total;
    }

    void requireWhole() throws LarderException {
        if (lostBlocks != 0) {
            throw new LarderException(Reason.DAMAGED, "the records of some unsent data are damaged");
        }
    }

    /** Gives a descriptor of the version under the dirty blocks. */
    @FunctionalInterface
    interface Base {
        VersionReader file() throws IOException;
    }
}
