package org.larderfs.internal.journal;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.zip.CRC32C;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Range;

/**
 * What a journal holds, and the checksums that its format has no room for. A piece is a part of a record, short enough
 * to be checked whole at each read. Pieces never overlap. Not thread-safe.
 */
final class Pieces {
    static final int PIECE_BYTES_MAX = 32 << 10;

    /** Bounds the memory of one open journal. */
    static final int COUNT_MAX = 1 << 20;

    private static final int PER_RECORD = 64;

    /** {@code length} bytes of the object from {@code offset}, at {@code position} in the file. */
    record Piece(long offset, long position, int length, int checksum) {
        long end() {
            return offset + length;
        }
    }

    private final long contentId;
    private final TreeMap<Long, Piece> byOffset = new TreeMap<>();
    private final List<Piece> inOrder = new ArrayList<>();
    private int saved;

    Pieces(long contentId) {
        this.contentId = contentId;
    }

    /** Loads the first {@code count} pieces, or those before a record that is missing. */
    static Pieces load(Tracking tracking, long contentId, int count) {
        Pieces pieces = new Pieces(contentId);
        for (int first = 0; first < count && first == pieces.count(); first += PER_RECORD) {
            Decoder record = tracking.get(key(contentId, first));
            while (record != null && record.hasMore() && pieces.count() < count) {
                pieces.add(new Piece(record.getLong(), record.getLong(), record.getInt(), record.getInt()));
            }
        }
        pieces.saved = pieces.count();
        return pieces;
    }

    /** Adds the records of the pieces that are new since the last call. */
    Batch save(Batch batch) {
        for (int first = saved - saved % PER_RECORD; first < count(); first += PER_RECORD) {
            Encoder record = new Encoder();
            for (Piece piece : inOrder.subList(first, Math.min(count(), first + PER_RECORD))) {
                record.putLong(piece.offset())
                        .putLong(piece.position())
                        .putInt(piece.length())
                        .putInt(piece.checksum());
            }
            batch.put(key(contentId, first), record);
        }
        saved = count();
        return batch;
    }

    /** Adds the deletion of the records that hold only pieces from {@code from} up to {@code count}. */
    static Batch delete(Batch batch, long contentId, int from, int count) {
        for (int first = (from + PER_RECORD - 1) / PER_RECORD * PER_RECORD; first < count; first += PER_RECORD) {
            batch.delete(key(contentId, first));
        }
        return batch;
    }

    private static byte[] key(long contentId, int firstPiece) {
        return Table.JOURNAL_PIECES
                .key()
                .putLong(contentId)
                .putInt(firstPiece / PER_RECORD)
                .toBytes();
    }

    int checksum(long offset, ByteBuffer data) {
        CRC32C crc = new CRC32C();
        crc.update(data);
        return (int) (crc.getValue() ^ Hashes.mix(contentId, offset));
    }

    /** Notes the data of a record, or of a part of one. */
    void add(long offset, long position, ByteBuffer data) {
        for (int done = 0; done < data.remaining(); done += PIECE_BYTES_MAX) {
            int length = Math.min(PIECE_BYTES_MAX, data.remaining() - done);
            add(new Piece(
                    offset + done,
                    position + done,
                    length,
                    checksum(offset + done, data.slice(data.position() + done, length))));
        }
    }

    private void add(Piece piece) {
        byOffset.put(piece.offset(), piece);
        inOrder.add(piece);
    }

    /** Forgets the pieces from the record on in which the file now ends, and returns where that record starts. */
    long cutAt(long fileBytes) {
        int kept = count();
        while (kept > 0
                && (endInFile(kept - 1) > fileBytes
                        || (kept < count()
                                && endInFile(kept - 1) == inOrder.get(kept).position()))) {
            kept--;
        }
        List<Piece> lost = inOrder.subList(kept, count());
        lost.forEach(piece -> byOffset.remove(piece.offset()));
        lost.clear();
        saved = Math.min(saved, kept);
        return kept == 0 ? JournalFormat.HEADER_BYTES : endInFile(kept - 1);
    }

    private long endInFile(int number) {
        return inOrder.get(number).position() + inOrder.get(number).length();
    }

    /** The pieces that overlap a range, ascending. */
    Collection<Piece> within(Range range) {
        Map.Entry<Long, Piece> before = byOffset.floorEntry(range.offset());
        long from = before != null && before.getValue().end() > range.offset() ? before.getKey() : range.offset();
        return byOffset.subMap(from, range.end()).values();
    }

    /** The parts of a range that no piece covers, ascending. */
    List<Range> gaps(Range range) {
        List<Range> gaps = new ArrayList<>();
        long from = range.offset();
        for (Piece piece : within(range)) {
            if (piece.offset() > from) {
                gaps.add(Range.between(from, piece.offset()));
            }
            from = piece.end();
        }
        if (from < range.end()) {
            gaps.add(Range.between(from, range.end()));
        }
        return gaps;
    }

    /** In the order in which they were first read. */
    List<Piece> inOrder() {
        return Collections.unmodifiableList(inOrder);
    }

    int count() {
        return inOrder.size();
    }
}
