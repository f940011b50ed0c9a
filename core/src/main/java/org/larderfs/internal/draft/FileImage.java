package org.larderfs.internal.draft;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * A file's content at one moment: dirty blocks over the first {@code baseBytes} of a version at the origin, and zeros
 * wherever neither reaches. Images share blocks, and each image counts as one holder of its own. Not thread-safe.
 */
final class FileImage {
    private static final byte[] ZEROS = new byte[64 << 10];

    /** An image without its blocks, as a record has it. */
    record Outline(long sizeBytes, long baseBytes, ChosenAttributes chosen, int blockCount) {
        static final Outline EMPTY = new Outline(0, 0, new ChosenAttributes(0, 0, Owner.NONE), 0);
    }

    private final NavigableMap<Integer, DirtyBlock> blocks = new TreeMap<>();
    private long sizeBytes;
    private long baseBytes;
    private ChosenAttributes chosen;

    /** Counts the changes of the bytes, so that an upload can tell whether it has been overtaken. */
    private long serial;

    /** Blocks whose records were unreadable at a restart. Any place that has no block may have been theirs. */
    private int lostBlocks;

    /** Takes over the caller's hold on the blocks. */
    FileImage(Outline outline, Collection<DirtyBlock> held) {
        held.forEach(block -> blocks.put(block.index(), block));
        sizeBytes = outline.sizeBytes();
        baseBytes = outline.baseBytes();
        chosen = outline.chosen();
        lostBlocks = outline.blockCount() - blocks.size();
    }

    FileImage copy() {
        blocks.values().forEach(DirtyBlock::retain);
        FileImage copy = new FileImage(outline(), blocks.values());
        copy.serial = serial;
        return copy;
    }

    Outline outline() {
        return new Outline(sizeBytes, baseBytes, chosen, blocks.size() + lostBlocks);
    }

    long sizeBytes() {
        return sizeBytes;
    }

    long baseBytes() {
        return baseBytes;
    }

    ChosenAttributes chosen() {
        return chosen;
    }

    long serial() {
        return serial;
    }

    /** The blocks by their index. A view that cannot be changed. */
    NavigableMap<Integer, DirtyBlock> blocks() {
        return Collections.unmodifiableNavigableMap(blocks);
    }

    boolean has(DirtyBlock block) {
        return blocks.get(block.index()) == block;
    }

    /** Takes over the caller's hold on a block, and hands back its hold on the one that had the place. */
    @Nullable
    DirtyBlock put(DirtyBlock block) {
        return blocks.put(block.index(), block);
    }

    /** Returns whether the image had this very block. Its hold is then the caller's. */
    boolean remove(DirtyBlock block) {
        return blocks.remove(block.index(), block);
    }

    /** Notes a write that ended at an offset. */
    void written(long end, long nowNanos) {
        sizeBytes = Math.max(sizeBytes, end);
        chosen = chosen.withTime(nowNanos);
        serial++;
    }

    /** Sets the size, and hands over the blocks that lie wholly beyond it. */
    List<DirtyBlock> resize(long bytes, long nowNanos) {
        Map<Integer, DirtyBlock> beyond = blocks.tailMap(Block.countFor(bytes));
        List<DirtyBlock> cut = List.copyOf(beyond.values());
        beyond.clear();
        sizeBytes = bytes;
        baseBytes = Math.min(baseBytes, bytes);
        lostBlocks = bytes == 0 ? 0 : lostBlocks;
        written(bytes, nowNanos);
        return cut;
    }

    /** For an image without blocks, whose base has grown. */
    void showAllOf(long baseSizeBytes, ChosenAttributes now) {
        sizeBytes = baseSizeBytes;
        baseBytes = baseSizeBytes;
        chosen = now;
    }

    void setBaseBytes(long bytes) {
        baseBytes = bytes;
    }

    void update(AttributeUpdate update) {
        chosen = update.applyTo(chosen);
    }

    /** Where the last stored byte ends. From there on the file is a hole. */
    long dataEnd() {
        Map.Entry<Integer, DirtyBlock> last = blocks.lastEntry();
        return last == null
                ? baseBytes
                : Math.max(
                        baseBytes,
                        Block.startOf(last.getKey()) + last.getValue().length());
    }

    /** The first offset from this one on that is not in a block of nothing but zeros; the size if there is none. */
    long nextData(long offset) {
        if (offset < baseBytes || lostBlocks != 0) {
            return offset;
        }
        Integer index = blocks.ceilingKey(Block.indexOf(offset));
        return Math.max(offset, index == null ? sizeBytes : Block.startOf(index));
    }

    /** How many bytes at the start of a block are stored, here or in the base. The rest of the block is zeros. */
    int storedBytes(int index) {
        DirtyBlock block = blocks.get(index);
        return block != null
                ? block.length()
                : (int) Math.max(0, Math.min(Block.BYTES, baseBytes - Block.startOf(index)));
    }

    /** Whether two images over one base certainly have the same bytes in a range of whole blocks. */
    boolean agreesWith(FileImage other, Range range) {
        return range.end() <= Math.min(sizeBytes, other.sizeBytes)
                && IntStream.range(Block.indexOf(range.offset()), Block.indexOf(range.end()))
                        .allMatch(index -> blocks.get(index) == other.blocks.get(index)
                                && storedBytes(index) == other.storedBytes(index));
    }

    /** Fills the buffer, or up to the end of the file, and returns the count. The base is opened only if needed. */
    int read(ByteBuffer into, long offset, IoSupplier<Descriptor> base) throws IOException {
        int total = (int) Math.max(0, Math.min(into.remaining(), sizeBytes - offset));
        for (int done = 0; done < total; ) {
            int index = Block.indexOf(offset + done);
            int inBlock = (int) ((offset + done) % Block.BYTES);
            int length = Math.min(total - done, Block.BYTES - inBlock);
            int stored = Math.max(0, Math.min(length, storedBytes(index) - inBlock));
            ByteBuffer slice = into.slice(into.position() + done, length);
            DirtyBlock block = blocks.get(index);
            if (block != null) {
                block.read(inBlock, slice, stored);
            } else {
                requireWhole();
                if (stored > 0) {
                    base.get().read(slice.slice(0, stored), offset + done);
                }
            }
            for (slice.position(stored); slice.hasRemaining(); ) {
                slice.put(ZEROS, 0, Math.min(ZEROS.length, slice.remaining()));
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
}
