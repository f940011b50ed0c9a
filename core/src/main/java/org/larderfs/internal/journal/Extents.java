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
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Range;

/**
 * What a journal holds, and the checksums that its format has no room for. An extent is a part of a record, short enough
 * to be checked whole at each read. Extents never overlap. Not thread-safe.
 */
final class Extents {
    static final int EXTENT_BYTES_MAX = 32 << 10;

    /** Bounds the memory of one open journal. */
    static final int COUNT_MAX = 1 << 20;

    private static final int PER_RECORD = 64;

    /** {@code length} bytes of the object from {@code offset}, at {@code position} in the file. */
    record Extent(long offset, long position, int length, int checksum) {
        long end() {
            return offset + length;
        }
    }

    private final long contentId;
    private final TreeMap<Long, Extent> byOffset = new TreeMap<>();
    private final List<Extent> inOrder = new ArrayList<>();
    private int saved;

    Extents(long contentId) {
        this.contentId = contentId;
    }

    /** Loads the first {@code count} extents, or those before a record that is missing. */
    static Extents load(Tracking tracking, JournalKey key, int count) {
        Extents extents = new Extents(key.contentId());
        for (int first = 0; first < count && first == extents.count(); first += PER_RECORD) {
            Decoder record = tracking.get(key.ofExtents(first / PER_RECORD));
            while (record != null && record.hasMore() && extents.count() < count) {
                extents.add(new Extent(record.getLong(), record.getLong(), record.getInt(), record.getInt()));
            }
        }
        extents.saved = extents.count();
        return extents;
    }

    /** Adds the records of the extents that are new since the last call. */
    Batch save(Batch batch, JournalKey key) {
        for (int first = saved - saved % PER_RECORD; first < count(); first += PER_RECORD) {
            Encoder record = new Encoder();
            for (Extent extent : inOrder.subList(first, Math.min(count(), first + PER_RECORD))) {
                record.putLong(extent.offset())
                        .putLong(extent.position())
                        .putInt(extent.length())
                        .putInt(extent.checksum());
            }
            batch.put(key.ofExtents(first / PER_RECORD), record);
        }
        saved = count();
        return batch;
    }

    /** Adds the deletion of the records that hold only extents from {@code from} up to {@code count}. */
    static Batch delete(Batch batch, JournalKey key, int from, int count) {
        for (int first = (from + PER_RECORD - 1) / PER_RECORD * PER_RECORD; first < count; first += PER_RECORD) {
            batch.delete(key.ofExtents(first / PER_RECORD));
        }
        return batch;
    }

    int checksum(long offset, ByteBuffer data) {
        CRC32C crc = new CRC32C();
        crc.update(data);
        return (int) (crc.getValue() ^ Hashes.mix(contentId, offset));
    }

    /** Notes the data of a record, or of a part of one. */
    void add(long offset, long position, ByteBuffer data) {
        for (int done = 0; done < data.remaining(); done += EXTENT_BYTES_MAX) {
            int length = Math.min(EXTENT_BYTES_MAX, data.remaining() - done);
            add(new Extent(
                    offset + done,
                    position + done,
                    length,
                    checksum(offset + done, data.slice(data.position() + done, length))));
        }
    }

    private void add(Extent extent) {
        byOffset.put(extent.offset(), extent);
        inOrder.add(extent);
    }

    /** Forgets the extents from the record on in which the file now ends, and returns where that record starts. */
    long cutAt(long fileBytes) {
        int kept = count();
        while (kept > 0
                && (endInFile(kept - 1) > fileBytes
                        || (kept < count()
                                && endInFile(kept - 1) == inOrder.get(kept).position()))) {
            kept--;
        }
        List<Extent> lost = inOrder.subList(kept, count());
        lost.forEach(extent -> byOffset.remove(extent.offset()));
        lost.clear();
        saved = Math.min(saved, kept);
        return kept == 0 ? JournalFormat.HEADER_BYTES : endInFile(kept - 1);
    }

    private long endInFile(int number) {
        return inOrder.get(number).position() + inOrder.get(number).length();
    }

    /** The extents that overlap a range, ascending. */
    Collection<Extent> within(Range range) {
        Map.Entry<Long, Extent> before = byOffset.floorEntry(range.offset());
        long from = before != null && before.getValue().end() > range.offset() ? before.getKey() : range.offset();
        return byOffset.subMap(from, range.end()).values();
    }

    /** The parts of a range that no extent covers, ascending. */
    List<Range> gaps(Range range) {
        List<Range> gaps = new ArrayList<>();
        long from = range.offset();
        for (Extent extent : within(range)) {
            if (extent.offset() > from) {
                gaps.add(Range.between(from, extent.offset()));
            }
            from = extent.end();
        }
        if (from < range.end()) {
            gaps.add(Range.between(from, range.end()));
        }
        return gaps;
    }

    /** In the order in which they were first read. */
    List<Extent> inOrder() {
        return Collections.unmodifiableList(inOrder);
    }

    int count() {
        return inOrder.size();
    }
}
