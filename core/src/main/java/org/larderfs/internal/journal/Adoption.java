package org.larderfs.internal.journal;

import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** Works out the pieces and checksums of a journal that JCache wrote. */
final class Adoption {
    /** The pieces, and where the last whole record ends. */
    record Result(Pieces pieces, long fileBytes) {}

    private Adoption() {}

    /** A journal of another version yields no pieces. */
    static Result read(JournalFile file, long contentId, Attributes object) throws IOException {
        Pieces pieces = new Pieces(contentId);
        if (!JournalFormat.describes(file::read, object)) {
            return new Result(pieces, JournalFormat.HEADER_BYTES);
        }
        long end = JournalFormat.scan(file::read, file.length(), object.sizeBytes(), (range, position) -> {
            // JCache's records may overlap. They are of one version, so the first of them will do.
            for (Range gap : pieces.gaps(range)) {
                for (long from = gap.offset();
                        from < gap.end() && pieces.count() < Pieces.COUNT_MAX;
                        from += Pieces.PIECE_BYTES_MAX) {
                    long at = position + from - range.offset();
                    ByteBuffer data = file.borrow(at, (int) Math.min(Pieces.PIECE_BYTES_MAX, gap.end() - from));
                    if (data == null) {
                        throw new EOFException("the journal shrank while it was read");
                    }
                    pieces.add(from, at, data);
                }
            }
        });
        return new Result(pieces, end);
    }
}
