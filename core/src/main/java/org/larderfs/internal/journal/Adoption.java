package org.larderfs.internal.journal;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** Works out the extents and checksums of a journal that JCache wrote. */
final class Adoption {
    /** The extents, and where the last whole record ends. */
    record Contents(Extents extents, long fileBytes) {}

    private Adoption() {}

    /** A journal of another version yields no extents. */
    static Contents read(JournalFile file, long contentId, Attributes object) throws IOException {
        Extents extents = new Extents(contentId);
        if (!JournalFormat.describes(file::read, object)) {
            return new Contents(extents, JournalFormat.HEADER_BYTES);
        }
        long end = JournalFormat.scan(file::read, file.length(), object.sizeBytes(), (range, position) -> {
            // JCache's records may overlap. They are of one version, so the first of them will do.
            for (Range gap : extents.gaps(range)) {
                for (long from = gap.offset();
                        from < gap.end() && extents.count() < Extents.COUNT_MAX;
                        from += Extents.EXTENT_BYTES_MAX) {
                    long at = position + from - range.offset();
                    ByteBuffer data = file.borrow(at, (int) Math.min(Extents.EXTENT_BYTES_MAX, gap.end() - from));
                    if (data == null) {
                        throw new EOFException("the journal shrank while it was read");
                    }
                    extents.add(from, at, data);
                }
            }
        });
        return new Contents(extents, end);
    }
}
