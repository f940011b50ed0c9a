package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** The bytes of one range. Where a server sends only the start of what was asked, the rest is asked for in turn. */
public final class RangeBody implements Body {
    /** The JDK's sockets fill only arrays. Small enough to stay in the CPU's cache on the way to a direct buffer. */
    private static final ThreadLocal<byte[]> SCRATCH = ThreadLocal.withInitial(() -> new byte[64 * 1024]);

    private final Downloads downloads;
    private final WebFile file;
    private final @Nullable Description description;
    private final Range range;
    private final boolean validated;
    private Downloads.RangeReply current;
    private long position;

    RangeBody(
            Downloads downloads,
            WebFile file,
            Range wanted,
            Downloads.RangeReply first,
            @Nullable Description description)
            throws IOException {
        this.downloads = downloads;
        this.file = file;
        this.description = description;
        current = first;
        Range whole = new Range(0, file.expected().sizeBytes());
        range = current.range().offset() == 0 && current.range().end() >= whole.end() ? whole : wanted;
        validated = current.validated();
        position = range.offset();
        skip(current.reply(), position - current.range().offset());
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
        if (position == current.range().end()) {
            current = downloads.fetch(file, Range.between(position, range.end()));
            if (validated && !current.validated()) {
                throw current.reply().unusable(Reason.UNREACHABLE, "the rest of a range came without its version");
            }
            skip(current.reply(), position - current.range().offset());
        }
        int start = into.position();
        position += transfer(current.reply(), into, current.range().end() - position);
        // Meeting the end frees the connection, and shows whether a body of unstated length was longer.
        if (position == current.range().end() && current.reply().read(SCRATCH.get(), 0, 1) >= 0) {
            into.position(start);
            throw Downloads.changed(current.reply());
        }
    }

    @Override
    public @Nullable Description description() {
        return description;
    }

    @Override
    public void close() {
        current.reply().close();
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
