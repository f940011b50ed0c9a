package org.larderfs.internal.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.zip.CRC32C;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.util.Hashes;

/**
 * Tells our own upload from somebody else's when its answer was lost, to a crash or to the network. It chains the
 * CRC32C of each 16 KiB, which dirty blocks have at hand.
 */
record Fingerprint(long sizeBytes, long hash) {
    static final Fingerprint EMPTY = new Fingerprint(0, 0);

    /** Fills a buffer from an offset. */
    @FunctionalInterface
    interface Bytes {
        void read(ByteBuffer into, long offset) throws IOException;
    }

    /** Goes on up to {@code end}, from a block boundary. {@code known} spares reading the blocks that are in it. */
    Fingerprint extendedTo(long end, Map<Integer, DirtyBlock> known, Bytes bytes) throws IOException {
        long chain = hash;
        for (long offset = sizeBytes; offset < end; offset += Block.BYTES) {
            int length = (int) Math.min(Block.BYTES, end - offset);
            DirtyBlock block = known.get(Block.indexOf(offset));
            for (int crc :
                    block != null && block.length() == length ? block.frameCrcs() : crcsOf(bytes, offset, length)) {
                chain = Hashes.mix(chain, crc);
            }
        }
        return new Fingerprint(end, chain);
    }

    private static int[] crcsOf(Bytes bytes, long offset, int length) throws IOException {
        int chunkBytes = DirtyBlocks.FRAME_BYTES;
        int[] crcs = new int[(length + chunkBytes - 1) / chunkBytes];
        ByteBuffer buffer = ByteBuffer.allocate(Math.min(length, 8 * chunkBytes));
        for (int done = 0; done < length; done += buffer.limit()) {
            bytes.read(buffer.clear().limit(Math.min(buffer.capacity(), length - done)), offset + done);
            for (int at = 0; at < buffer.limit(); at += chunkBytes) {
                CRC32C crc = new CRC32C();
                crc.update(buffer.array(), at, Math.min(chunkBytes, buffer.limit() - at));
                crcs[(done + at) / chunkBytes] = (int) crc.getValue();
            }
        }
        return crcs;
    }
}
