package org.larderfs.internal.predict;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;

/** A run of contiguous reads on one descriptor, with its read-ahead. Guarded by the descriptor's access pattern. */
public final class Run {
    /** Contiguous reads of this many bytes are more than an isolated read. */
    static final int STREAM_BYTES = 128 << 10;

    /** The kernel sends its large reads in parallel, so they may overtake one another by this much. */
    private static final int DISORDER_BYTES = 512 << 10;

    private static final int LARGE_READ_BYTES = 32 << 10;

    /** The kernel leaves out the pages that it has already, such as the inner nodes of a tree whose leaves are scanned. */
    private static final int CACHED_PAGES_BYTES = 16 << 10;

    private long start;
    private long end;
    private long readBytes;
    private int reads;
    private int readsBackwards;
    private @Nullable Piece piece;

    /** Blocks to keep fetched ahead of the reader. Zero until the stream has had a miss. */
    private int windowBlocks;

    /** The widest window that the file's allowance pays for. */
    private int allowedBlocks = Integer.MAX_VALUE;

    /** The first block that read-ahead has not dealt with. */
    private int aheadIndex;

    private int resizedAtIndex = -1;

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
        long gap = offset - end;
        // A large read that crosses the end of a block comes in two parts, of which the first may be small.
        boolean large = length >= LARGE_READ_BYTES || (isStream() && (offset + length) % Block.BYTES == 0);
        boolean early = gap > 0
                && large
                && readBytes >= LARGE_READ_BYTES
                && gap <= (isStream() ? DISORDER_BYTES : STREAM_BYTES);
        boolean pastCachedPages = gap > 0 && gap <= CACHED_PAGES_BYTES && reads > 2;
        boolean backPastCachedPages =
                goesBackwards() && offset < start && start - (offset + length) <= CACHED_PAGES_BYTES;
        return late || early || pastCachedPages || backPastCachedPages;
    }

    void add(long offset, int length) {
        // A read that crosses the end of a block comes in two parts, which count as one.
        reads += reads > 0 && offset == end && offset % Block.BYTES == 0 && readBytes + length <= STREAM_BYTES ? 0 : 1;
        readsBackwards = offset < start ? readsBackwards + 1 : 0;
        start = Math.min(start, offset);
        end = Math.max(end, offset + length);
        readBytes += length;
    }

    /** The kernel reads 128 KiB around a page fault, so away from the start of a file it takes more than that. */
    boolean isStream() {
        return start == 0 ? readBytes >= STREAM_BYTES : readBytes > STREAM_BYTES && reads > 1;
    }

    /** One read that lies before the others may just have been overtaken. */
    boolean goesBackwards() {
        return readsBackwards > 1;
    }

    long start() {
        return start;
    }

    long end() {
        return end;
    }

    long readBytes() {
        return readBytes;
    }

    /** May be asked without the lock, as a hint. */
    public int reads() {
        return reads;
    }

    /** May be asked without the lock, as a hint. */
    public boolean hasWindow() {
        return windowBlocks > 0;
    }

    /** Null while the run has had nothing but plain hits. */
    @Nullable
    Piece piece() {
        return piece;
    }

    void cover(Piece begun) {
        piece = begun;
    }

    int windowBlocks() {
        return windowBlocks;
    }

    int aheadIndex() {
        return aheadIndex;
    }

    int allowedBlocks() {
        return allowedBlocks;
    }

    void allow(int blocks) {
        allowedBlocks = blocks;
    }

    /** Sets the window, and the first block beyond those that have been asked for. */
    void openWindowAt(int index, int blocks) {
        aheadIndex = index;
        windowBlocks = Math.max(1, blocks);
    }

    /** Returns true once for each block, so that the many reads of one block resize the window once. */
    boolean mayResizeAt(int index) {
        boolean may = resizedAtIndex != index;
        resizedAtIndex = index;
        return may;
    }
}
