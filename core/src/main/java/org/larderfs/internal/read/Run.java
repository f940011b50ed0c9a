package org.larderfs.internal.read;

/** A run of contiguous reads on one descriptor, with its read-ahead. Guarded by the descriptor's access pattern. */
final class Run {
    /** Contiguous reads of this many bytes make a stream. */
    static final int STREAM_BYTES = 128 << 10;

    /** The kernel sends its large reads in parallel, so they may overtake one another by this much. */
    private static final int DISORDER_BYTES = 512 << 10;

    private static final int LARGE_READ_BYTES = 32 << 10;

    long start;
    long end;
    long readBytes;
    int reads;

    /** Blocks to keep fetched ahead of the reader. Zero until the stream has had a miss. */
    int windowBlocks;

    /** The first block that read-ahead has not dealt with. */
    int aheadIndex;

    int resizedAtIndex = -1;

    Run(long offset) {
        start = offset;
        end = offset;
    }

    boolean continuesWith(long offset, int length) {
        if (offset == end || offset + length == start) {
            return true;
        }
        // A late read fills a hole that the run has; reading the same bytes again starts another run.
        boolean late = offset >= start && offset < end && end - offset <= DISORDER_BYTES && readBytes < end - start;
        boolean early = offset > end && offset - end <= DISORDER_BYTES && length >= LARGE_READ_BYTES && isStream();
        return late || early;
    }

    void add(long offset, int length) {
        start = Math.min(start, offset);
        end = Math.max(end, offset + length);
        readBytes += length;
        reads++;
    }

    /** Away from the start of a file, one read may be a page fault's surroundings, and so may two that a block's end parts. */
    boolean isStream() {
        return start == 0 ? readBytes >= STREAM_BYTES : readBytes > STREAM_BYTES && reads > 1;
    }
}
