package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** The layout of a journal file. All numbers are little-endian u64. */
public final class JournalFormat {
    /** Magic, mtime seconds, mtime nanoseconds, file size, and four unused words. */
    static final int HEADER_BYTES = 64;

    /** Offset and size. The data follows. */
    static final int RECORD_HEADER_BYTES = 16;

    private static final long MAGIC = 0xcafecafecafecafeL;
    private static final long NANOS_PER_SECOND = 1_000_000_000;

    /** Receives a record: a range of the object, whose data starts at a position in the file. */
    @FunctionalInterface
    public interface RecordSink {
        void accept(Range range, long position) throws IOException;
    }

    /** Reads from a journal file. */
    @FunctionalInterface
    public interface FileBytes {
        /** Fills the buffer, and returns false if the file ends first. */
        boolean read(ByteBuffer into, long position) throws IOException;
    }

    private JournalFormat() {}

    static ByteBuffer header(Attributes object) {
        return ByteBuffer.allocate(HEADER_BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong(MAGIC)
                .putLong(Math.floorDiv(object.mtimeNanos(), NANOS_PER_SECOND))
                .putLong(Math.floorMod(object.mtimeNanos(), NANOS_PER_SECOND))
                .putLong(object.sizeBytes())
                .clear();
    }

    static ByteBuffer recordHeader(Range range) {
        return ByteBuffer.allocate(RECORD_HEADER_BYTES)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong(range.offset())
                .putLong(range.length())
                .flip();
    }

    static boolean isJournal(FileBytes file) throws IOException {
        ByteBuffer magic = ByteBuffer.allocate(Long.BYTES).order(ByteOrder.LITTLE_ENDIAN);
        return file.read(magic, 0) && magic.getLong(0) == MAGIC;
    }

    /** Whether the header has exactly this mtime and size. An object without a settled mtime matches nothing. */
    static boolean describes(FileBytes file, Attributes object) throws IOException {
        ByteBuffer found = ByteBuffer.allocate(HEADER_BYTES);
        int used = 4 * Long.BYTES;
        return object.mtimeNanos() != 0
                && !object.version().provisional()
                && file.read(found, 0)
                && found.slice(0, used).equals(header(object).slice(0, used));
    }

    /** Passes on the records up to the first that is torn or impossible, and returns where that one starts. */
    public static long scan(FileBytes file, long fileBytes, long objectBytes, RecordSink sink) throws IOException {
        ByteBuffer header = ByteBuffer.allocate(RECORD_HEADER_BYTES).order(ByteOrder.LITTLE_ENDIAN);
        long position = HEADER_BYTES;
        while (file.read(header.clear(), position)) {
            long offset = header.getLong(0);
            long size = header.getLong(Long.BYTES);
            long data = position + RECORD_HEADER_BYTES;
            if (offset < 0 || size <= 0 || size > objectBytes - offset || size > fileBytes - data) {
                break;
            }
            sink.accept(new Range(offset, size), data);
            position = data + size;
        }
        return position;
    }
}
