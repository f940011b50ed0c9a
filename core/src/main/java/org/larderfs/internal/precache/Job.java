package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.origin.Description;
import org.larderfs.stats.PathReport;

/** A file whose turn has come. Its pieces are fetched side by side; then one worker checksums it. */
final class Job {
    /** The blocks {@code [from, to)} of a job, with one worker. */
    static final class Piece {
        final Job job;
        final int from;
        final int to;
        volatile long leftBytes;
        volatile long movedNanos = System.nanoTime();
        volatile boolean flowing;

        Piece(Job job, int from, int to) {
            this.job = job;
            this.from = from;
            this.to = to;
            this.leftBytes = Math.min(job.item.sizeBytes(), Block.startOf(to)) - Block.startOf(from);
        }
    }

    final WarmRequest order;
    final int place;

    volatile WarmRequest.Item item;
    volatile PathReport.State state = PathReport.State.FETCHING;
    volatile Description description = Description.EMPTY;
    volatile @Nullable IOException failure;
    volatile boolean cancelled;
    volatile long checksummedBytes;

    /** Counted by the worker that checksums. */
    int fetches = 1;

    // Guarded by the job queue.
    final List<Piece> pieces = new ArrayList<>();
    private int nextBlock;

    Job(WarmRequest order, int place) {
        this.order = order;
        this.place = place;
        this.item = order.get(place);
    }

    /** An empty file has one piece too, which asks for its description. */
    boolean hasPieceLeft() {
        return !isOver() && nextBlock < Math.max(1, Block.countFor(item.sizeBytes()));
    }

    Piece nextPiece(int blocks) {
        Piece piece = new Piece(this, nextBlock, Math.min(nextBlock + blocks, Block.countFor(item.sizeBytes())));
        nextBlock += blocks;
        pieces.add(piece);
        return piece;
    }

    /** The bytes that no worker has yet. */
    long unstartedBytes() {
        return hasPieceLeft() ? Math.min(item.missingBytes(), item.sizeBytes() - Block.startOf(nextBlock)) : 0;
    }

    long unfetchedBytes() {
        return unstartedBytes()
                + pieces.stream().mapToLong(piece -> piece.leftBytes).sum();
    }

    boolean isOver() {
        return cancelled || failure != null;
    }

    void rewind() {
        item = new WarmRequest.Item(item.id(), item.masterId(), item.sizeBytes(), item.sizeBytes());
        state = PathReport.State.FETCHING;
        failure = null;
        nextBlock = 0;
        checksummedBytes = 0;
    }
}
