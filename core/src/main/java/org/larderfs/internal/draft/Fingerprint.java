package org.larderfs.internal.draft;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.function.LongUnaryOperator;
import java.util.zip.CRC32C;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.util.Hashes;

/**
 * Tells our own upload from somebody else's when its answer was lost, to a crash or to the network. It chains the
 * CRC32C of each 16 KiB, which dirty blocks have at hand.
 */
public record Fingerprint(long sizeBytes, long hash) {
    public static final Fingerprint EMPTY = new Fingerprint(0, 0);

    /** Fills a buffer from an offset. */
    @FunctionalInterface
    public interface ContentReader {
        void read(ByteBuffer into, long offset) throws IOException;
    }

    /** The fingerprint of a whole content, which is read once, from start to end. */
    public static Fingerprint of(long sizeBytes, ContentReader content) throws IOException {
        return EMPTY.extendedTo(sizeBytes, Map.of(), offset -> offset, content);
    }

    /** Goes on up to {@code end}, from a block boundary. The blocks in {@code known} need not be read, nor need holes. */
    Fingerprint extendedTo(long end, Map<Integer, DirtyBlock> known, LongUnaryOperator nextData, ContentReader content)
            throws IOException {
        long chain = hash;
        int[] zeroCrcs = null;
        for (long offset = sizeBytes; offset < end; offset += Block.BYTES) {
            int length = (int) Math.min(Block.BYTES, end - offset);
            DirtyBlock block = known.get(Block.indexOf(offset));
            int[] crcs;
            if (block != null && block.length() == length) {
                crcs = block.frameCrcs();
            } else if (length == Block.BYTES && nextData.applyAsLong(offset) >= offset + length) {
                zeroCrcs = zeroCrcs != null ? zeroCrcs : crcsOf(content, offset, length);
                crcs = zeroCrcs;
            } else {
                crcs = crcsOf(content, offset, length);
            }
            for (int crc : crcs) {
                chain = Hashes.mix(chain, crc);
            }
        }
        return new Fingerprint(end, chain);
    }

    private static int[] crcsOf(ContentReader content, long offset, int length) throws IOException {
        int frameBytes = DirtyBlocks.FRAME_BYTES;
        int[] crcs = new int[(length + frameBytes - 1) / frameBytes];
        ByteBuffer buffer = ByteBuffer.allocate(Math.min(length, 8 * frameBytes));
        for (int done = 0; done < length; done += buffer.limit()) {
            content.read(buffer.clear().limit(Math.min(buffer.capacity(), length - done)), offset + done);
            for (int at = 0; at < buffer.limit(); at += frameBytes) {
                CRC32C crc = new CRC32C();
                crc.update(buffer.array(), at, Math.min(frameBytes, buffer.limit() - at));
                crcs[(done + at) / frameBytes] = (int) crc.getValue();
            }
        }
        return crcs;
    }
}
