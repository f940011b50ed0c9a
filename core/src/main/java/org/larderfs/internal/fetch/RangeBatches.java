package org.larderfs.internal.fetch;

import java.util.ArrayList;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.model.Range;

/** Cuts and joins lists of ranges. */
public final class RangeBatches {
    /** Machines find each other's blobs only while they cut alike: changing either number makes a shared tier cold. */
    static final int BATCH_CHUNKS_MAX = 1024;

    public static final int BATCH_BYTES_MAX = 8 << 20;

    private RangeBatches() {}

    /** Cuts a vector into those that get a blob each. One within the limits stays as it is. */
    public static List<List<Range>> batches(List<Range> chunks) {
        return cut(chunks, BATCH_CHUNKS_MAX, BATCH_BYTES_MAX);
    }

    /** Keeps the order. A range that does not fit is split, and goes on in the next list. */
    static List<List<Range>> cut(List<Range> ranges, int countMax, long bytesMax) {
        List<List<Range>> lists = new ArrayList<>();
        List<Range> list = new ArrayList<>();
        long room = bytesMax;
        for (Range range : ranges) {
            long from = range.offset();
            do {
                if (list.size() == countMax || (room == 0 && from < range.end())) {
                    lists.add(list);
                    list = new ArrayList<>();
                    room = bytesMax;
                }
                long length = Math.min(room, range.end() - from);
                list.add(new Range(from, length));
                from += length;
                room -= length;
            } while (from < range.end());
        }
        if (!list.isEmpty()) {
            lists.add(list);
        }
        return lists;
    }

    /** The parts of a range that lie in one block each. */
    public static List<Range> byBlock(Range range) {
        List<Range> parts = new ArrayList<>(1);
        for (long from = range.offset(); from < range.end(); ) {
            long end = Math.min(range.end(), Block.startOf(Block.indexOf(from) + 1));
            parts.add(Range.between(from, end));
            from = end;
        }
        return parts;
    }
}
