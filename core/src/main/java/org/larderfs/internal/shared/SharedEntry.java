package org.larderfs.internal.shared;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.util.HexFormat;
import java.util.List;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/**
 * The name and the layout of the entry for some ranges of one version. A block is an entry of one range.
 *
 * <p>A header says what the entry is. The data follows in frames, each with a checksum that covers the header's hash and
 * the frame's number too. A reader knows the header beforehand, so it fetches and checks only the frames that it needs.
 */
final class SharedEntry {
    static final int FORMAT = 1;

    private static final byte[] MAGIC = "LARDERSH".getBytes(StandardCharsets.US_ASCII);
    private static final int DATA_PER_FRAME = 16 << 10;
    private static final int FRAME_BYTES = DATA_PER_FRAME + Integer.BYTES;

    final String name;
    final int dataBytes;

    private final byte[] header;
    private final byte[] headerHash;

    SharedEntry(String url, Attributes version, List<Range> ranges) {
        byte[] urlBytes = Names.toBytes(url);
        byte[] tag = Names.toBytes(version.version().tag());
        ByteBuffer out = ByteBuffer.allocate(32 + urlBytes.length + tag.length + 16 * ranges.size())
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(MAGIC)
                .putInt(FORMAT)
                .putInt(urlBytes.length)
                .put(urlBytes)
                .putInt(tag.length)
                .put(tag)
                .putLong(version.sizeBytes())
                .putInt(ranges.size());
        ranges.forEach(range -> out.putLong(range.offset()).putLong(range.length()));
        header = out.array();
        headerHash = Hashes.sha256(header);
        name = "v" + FORMAT + "/" + Hashes.sha256Hex(urlBytes) + "/"
                + HexFormat.of().formatHex(headerHash);
        dataBytes = Math.toIntExact(Range.total(ranges));
    }

    /** The whole entry. The data starts the buffer. */
    byte[] encode(ByteBuffer data) {
        ByteBuffer out = ByteBuffer.allocate(
                        (int) framesOf(new Range(0, dataBytes)).end())
                .order(ByteOrder.LITTLE_ENDIAN)
                .put(header);
        for (int from = 0; from < dataBytes; from += DATA_PER_FRAME) {
            int at = out.position();
            int length = Math.min(DATA_PER_FRAME, dataBytes - from);
            out.put(data.slice(from, length)).putInt(checksum(from / DATA_PER_FRAME, out.array(), at, length));
        }
        return out.array();
    }

    /** Where in the entry the frames lie that hold a non-empty part of the data. */
    Range framesOf(Range part) {
        long first = part.offset() / DATA_PER_FRAME;
        long end = (part.end() + DATA_PER_FRAME - 1) / DATA_PER_FRAME;
        return Range.between(
                header.length + first * FRAME_BYTES,
                header.length + Math.min(dataBytes, end * DATA_PER_FRAME) + end * Integer.BYTES);
    }

    /** Checks the bytes at {@link #framesOf}, and closes them up in place. Null if they are not right. */
    @Nullable
    ByteBuffer decode(Range part, byte[] frames) {
        if (frames.length != framesOf(part).length()) {
            return null;
        }
        ByteBuffer in = ByteBuffer.wrap(frames).order(ByteOrder.LITTLE_ENDIAN);
        int first = (int) (part.offset() / DATA_PER_FRAME);
        for (int frame = 0; frame * FRAME_BYTES < frames.length; frame++) {
            int at = frame * FRAME_BYTES;
            int length = Math.min(FRAME_BYTES, frames.length - at) - Integer.BYTES;
            if (checksum(first + frame, frames, at, length) != in.getInt(at + length)) {
                return null;
            }
            System.arraycopy(frames, at, frames, frame * DATA_PER_FRAME, length);
        }
        return in.slice((int) (part.offset() % DATA_PER_FRAME), (int) part.length());
    }

    private int checksum(int frame, byte[] bytes, int at, int length) {
        CRC32C crc = new CRC32C();
        crc.update(headerHash);
        crc.update(ByteBuffer.allocate(Integer.BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putInt(0, frame));
        crc.update(bytes, at, length);
        return (int) crc.getValue();
    }
}
