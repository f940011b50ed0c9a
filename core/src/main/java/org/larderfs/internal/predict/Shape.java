package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;

/**
 * How a job reads the files of one kind in one directory: how long its pieces are, and how far apart. The parts of a
 * table are laid out alike, so what one file has shown holds for the next from its first read on.
 */
public final class Shape {
    private static final int PIECES_KEPT = 32;

    /** Shorter pieces are read in a round trip or two anyway. */
    static final int PIECE_BYTES_MIN = 192 << 10;

    private static final long CREDIT_BYTES_MAX = 16 << 20;

    @GuardedBy("this")
    private final Deque<Piece> recent = new ArrayDeque<>();

    @GuardedBy("this")
    private long stride;

    @GuardedBy("this")
    private long creditBytes;

    @GuardedBy("this")
    private long tick;

    /** A piece has ended if it has had no read since this tick, at which another began that has got going since. */
    @GuardedBy("this")
    private long endedBeforeTick;

    synchronized Piece begin() {
        recent.addLast(new Piece(++tick));
        if (recent.size() > PIECES_KEPT) {
            recent.removeFirst();
        }
        return recent.getLast();
    }

    synchronized void read(Piece piece, Run run) {
        piece.follow(run, ++tick);
        if (run.reads() > 2) {
            endedBeforeTick = Math.max(endedBeforeTick, piece.firstTick());
        }
    }

    synchronized boolean hasEnded(Piece piece) {
        return piece.lastTick() < endedBeforeTick;
    }

    /** How many recent pieces, ended or not, are more than an isolated read. */
    synchronized int pieceCount() {
        int count = 0;
        for (Piece piece : recent) {
            count += piece.length() >= PIECE_BYTES_MIN ? 1 : 0;
        }
        return count;
    }

    /** The median length of the recent pieces that have ended, if another is close to it; else 0. */
    synchronized long typicalLength() {
        long[] lengths = new long[recent.size()];
        int count = 0;
        for (Piece piece : recent) {
            if (hasEnded(piece)) {
                lengths[count++] = piece.length();
            }
        }
        Arrays.sort(lengths, 0, count);
        if (count < 2 || lengths[count / 2] < PIECE_BYTES_MIN) {
            return 0;
        }
        long median = lengths[count / 2];
        boolean agreed = 4 * lengths[count / 2 - 1] >= 3 * median
                || (count / 2 + 1 < count && 3 * lengths[count / 2 + 1] <= 4 * median);
        return agreed ? median : 0;
    }

    /** The distance that was last seen to repeat between pieces; 0 if none. */
    synchronized long stride() {
        return stride;
    }

    /** A piece of so many bytes has come at the distance at which it was expected. */
    synchronized void strideRepeated(long distance, long pieceBytes) {
        stride = distance;
        creditBytes = Math.min(CREDIT_BYTES_MAX, creditBytes + pieceBytes);
    }

    /** What a file may guess beyond its own allowance, on the strength of the strides that have held. */
    synchronized long creditBytes() {
        return creditBytes;
    }
}
