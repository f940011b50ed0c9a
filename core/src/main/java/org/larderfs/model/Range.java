package org.larderfs.model;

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

    /** The first offset past the range. */
    public long end() {
        return offset + length;
    }
}
