package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.internal.origin.Body;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** The bytes of one range. Where a server sends only the start of what was asked, the rest is asked for in turn. */
public final class RangeBody implements Body {
    /** The JDK's sockets fill only arrays. Small enough to stay in the CPU's cache on the way to a direct buffer. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[64 * 1024]);

    private final Downloads downloads;
    private final Url url;
    private final Attributes expected;
    private final Range range;
    private final boolean validated;
    private Downloads.Piece piece;
    private long position;

    RangeBody(Downloads downloads, Url url, Attributes expected, Range wanted) throws IOException {
        this.downloads = downloads;
        this.url = url;
        this.expected = expected;
        piece = downloads.fetch(url, expected, wanted);
        boolean whole = piece.range().equals(new Range(0, expected.sizeBytes()));
        range = whole ? piece.range() : wanted;
        validated = piece.validated();
        position = range.offset();
        skip(piece.reply(), position - piece.range().offset());
    }

    @Override
    public Range range() {
        return range;
    }

    @Override
    public boolean validated() {
        return validated;
    }

    @Override
    public void read(ByteBuffer into) throws IOException {
        if (position == piece.range().end()) {
            piece = downloads.fetch(url, expected, Range.between(position, range.end()));
            if (validated && !piece.validated()) {
                throw piece.reply().unusable(Reason.UNREACHABLE, "the rest of a range came without its version");
            }
            skip(piece.reply(), position - piece.range().offset());
        }
        int start = into.position();
        position += transfer(piece.reply(), into, piece.range().end() - position);
        // Meeting the end frees the connection, and shows whether a body of unstated length was longer.
        if (position == piece.range().end() && piece.reply().read(SCRATCH.get(), 0, 1) >= 0) {
            into.position(start);
            throw Downloads.changed(piece.reply());
        }
    }

    @Override
    public void close() {
        piece.reply().close();
    }

    /** Moves at least one byte, and at most {@code bytesMax}. */
    public static int transfer(Reply reply, ByteBuffer into, long bytesMax) throws IOException {
        int wanted = (int) Math.min(into.remaining(), bytesMax);
        if (into.hasArray()) {
            int count = reply.readSome(into.array(), into.arrayOffset() + into.position(), wanted);
            into.position(into.position() + count);
            return count;
        }
        byte[] scratch = SCRATCH.get();
        int count = reply.readSome(scratch, 0, Math.min(wanted, scratch.length));
        into.put(scratch, 0, count);
        return count;
    }

    static void skip(Reply reply, long count) throws IOException {
        for (long left = count; left > 0; ) {
            left -= transfer(reply, ByteBuffer.wrap(SCRATCH.get()), left);
        }
    }
}
