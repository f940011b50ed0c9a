package org.larderfs.internal.util;

import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.larderfs.model.Range;

/** A set of a file's bytes, as ranges. Not thread-safe. */
public final class ByteSet {
    /** From the start of each range to its end. No two touch. */
    private final TreeMap<Long, Long> ends = new TreeMap<>();

    /** Returns how many of the bytes are new. */
    public long add(Range range) {
        if (range.length() == 0) {
            return 0;
        }
        long known = remove(range);
        Map.Entry<Long, Long> before = ends.lowerEntry(range.offset());
        Long endAfter = ends.remove(range.end());
        ends.put(
                before != null && before.getValue() == range.offset() ? before.getKey() : range.offset(),
                endAfter == null ? range.end() : endAfter);
        return range.length() - known;
    }

    /** Returns how many of the bytes were in the set. */
    public long remove(Range range) {
        long removed = 0;
        for (Map.Entry<Long, Long> last;
                (last = ends.lowerEntry(range.end())) != null
                        && last.getValue() > range.offset()
                        && range.length() > 0; ) {
            long start = last.getKey();
            long end = last.getValue();
            removed += Math.min(end, range.end()) - Math.max(start, range.offset());
            if (start < range.offset()) {
                ends.put(start, range.offset());
            } else {
                ends.remove(start);
            }
            if (end > range.end()) {
                ends.put(range.end(), end);
            }
        }
        return removed;
    }

    public int rangeCount() {
        return ends.size();
    }

    /** Ascending. */
    public List<Range> ranges() {
        return ends.entrySet().stream()
                .map(range -> Range.between(range.getKey(), range.getValue()))
                .toList();
    }

    public void clear() {
        ends.clear();
    }
}
