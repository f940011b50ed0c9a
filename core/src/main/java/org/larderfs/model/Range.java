package org.larderfs.model;

import java.util.List;

/** A run of bytes in an object. */
public record Range(long offset, long length) {
    public Range {
        if (offset < 0 || length < 0 || offset + length < 0) {
            throw new IllegalArgumentException("bad range: offset " + offset + ", length " + length);
        }
    }

    public static Range between(long offset, long end) {
        return new Range(offset, end - offset);
    }

    /** The sum of the lengths. */
    public static long total(List<Range> ranges) {
        return ranges.stream().mapToLong(Range::length).sum();
    }

    /** The first offset past the range. */
    public long end() {
        return offset + length;
    }
}
