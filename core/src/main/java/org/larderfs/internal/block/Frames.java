package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.zip.CRC32C;
import org.larderfs.internal.util.Hashes;

/**
 * Checksums of a block, one for each 16 KiB: the CRC32C of the frame, xor a hash of content id and offset. So a record
 * that belongs to other data fails as surely as damaged data does.
 */
final class Frames {
    static final int BYTES = 16 << 10;

    private static final int SCRATCH_BYTES = 4 * BYTES;
    private static final ThreadLocal<Frames> OF_THREAD = ThreadLocal.withInitial(Frames::new);

    private final CRC32C crc = new CRC32C();
    private final ByteBuffer scratch = ByteBuffer.allocateDirect(SCRATCH_BYTES);

    private Frames() {}

    static int countFor(int length) {
        return (length + BYTES - 1) / BYTES;
    }

    static int seed(Block block, int frame) {
        return (int) Hashes.mix(block.contentId, Block.startOf(block.index) + (long) frame * BYTES);
    }

    /** Turns plain CRCs into this block's checksums, or back. */
    static int[] reseeded(Block block, int[] sums) {
        int[] other = new int[sums.length];
        Arrays.setAll(other, frame -> sums[frame] ^ seed(block, frame));
        return other;
    }

    /** The checksums of a block's first {@code length} bytes, which start the buffer. */
    static int[] sumsOf(Block block, ByteBuffer data, int length) {
        int[] sums = new int[countFor(length)];
        for (int frame = 0; frame < sums.length; frame++) {
            sums[frame] = sum(block, frame, data, frame * BYTES, Math.min(BYTES, length - frame * BYTES));
        }
        return sums;
    }

    static int sum(Block block, int frame, ByteBuffer data, int at, int length) {
        return OF_THREAD.get().crcOf(data, at, length) ^ seed(block, frame);
    }

    /**
     * Reads and checks {@code length} bytes from {@code offset} in a copy. They land at the buffer's position, which
     * does not move. Whole frames go straight into a direct buffer; the others pass through scratch space.
     *
     * @return false if they are not there or not right
     */
    static boolean read(BlockReplica copy, int[] sums, int offset, ByteBuffer into, int length) throws IOException {
        Frames mine = OF_THREAD.get();
        int end = offset + length;
        int wholeEnd = end == copy.length ? end : end - end % BYTES;
        for (int from = offset; from < end; ) {
            int at = into.position() + from - offset;
            if (into.isDirect() && from % BYTES == 0 && from < wholeEnd) {
                if (!mine.load(copy, sums, from, into, at, wholeEnd - from)) {
                    return false;
                }
                from = wholeEnd;
            } else {
                int start = from - from % BYTES;
                int span = into.isDirect() && length > SCRATCH_BYTES ? BYTES : SCRATCH_BYTES;
                int stop = Math.min(Math.min(start + span, countFor(end) * BYTES), copy.length);
                if (!mine.load(copy, sums, start, mine.scratch, 0, stop - start)) {
                    return false;
                }
                int count = Math.min(stop, end) - from;
                into.put(at, mine.scratch, from - start, count);
                from += count;
            }
        }
        return true;
    }

    private boolean load(BlockReplica copy, int[] sums, int offset, ByteBuffer into, int at, int length)
            throws IOException {
        if (!copy.volume().slots().read(copy.slot, offset, into, at, length)) {
            return false;
        }
        for (int done = 0; done < length; done += BYTES) {
            int frame = (offset + done) / BYTES;
            if ((crcOf(into, at + done, Math.min(BYTES, length - done)) ^ seed(copy.block, frame)) != sums[frame]) {
                return false;
            }
        }
        return true;
    }

    private int crcOf(ByteBuffer data, int at, int length) {
        int position = data.position();
        int limit = data.limit();
        crc.reset();
        crc.update(data.limit(at + length).position(at));
        data.limit(limit).position(position);
        return (int) crc.getValue();
    }
}
