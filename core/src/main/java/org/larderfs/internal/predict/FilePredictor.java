package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.model.Range;

/**
 * Guesses within one large file, from the reads of all its descriptors that were no plain hits. It knows four ways of
 * reading, and all draw on the file's one allowance.
 *
 * <ul>
 *   <li>A long run is a stream, and gets a window of blocks from {@link ReadAhead}.
 *   <li>A shorter run is a piece: a column, a tensor, some rows. It gets exact ranges, up to the length of the pieces
 *       before it or, where there are none to go by, a little more than it has read, forwards or backwards.
 *   <li>Pieces that recur at a fixed distance are columns of a table, and the next few are fetched.
 *   <li>Pieces from all over the file, with no such order, mean that the job wants the whole file, which is then filled.
 * </ul>
 */
public final class FilePredictor {
    /** A run that has read this much, and more than pieces here usually do, is a stream. */
    private static final long STREAM_BYTES = 2 << 20;

    private static final int PIECES_KEPT = 32;
    private static final int READS_FOR_A_PIECE = 3;
    private static final int FIRST_READ_BYTES_MIN = 16 << 10;
    private static final int GUESS_BYTES_MIN = 64 << 10;
    private static final int STEP_BYTES = 384 << 10;
    private static final int BACKWARDS_BYTES_MAX = 16 << 20;
    private static final int STRIDES_AHEAD = 4;
    private static final int PAGE_BYTES = 4096;
    private static final int FILL_BLOCKS_PER_REQUEST = 4;
    private static final int FILL_REQUESTS_QUEUED_MAX = 128;

    /** How much of the file must have been read before it is filled: in long pieces, in short ones, by an index. */
    private static final int LONG_PIECE_BYTES = 512 << 10;

    private static final int LONG_PIECES_FOR_FILL = 3;
    private static final int SHORT_PIECE_BYTES = 64 << 10;
    private static final double SHORT_PIECES_SHARE = 0.1;
    private static final double INDEXED_SHARE = 0.3;

    /**
     * What to fetch after a read.
     *
     * @param dense whether the read's own block is wanted whole
     * @param window blocks ahead of a stream
     * @param soon ranges that are expected to be read next
     * @param fill whole blocks that are expected to be read some time. Each range is one request, and is reported to
     *     {@link #filled} when it begins or is dropped.
     */
    public record Prediction(boolean dense, ReadAhead.@Nullable Plan window, List<Range> soon, List<Range> fill) {
        public static final Prediction NONE = new Prediction(false, null, List.of(), List.of());
    }

    /** What the cache can take. Asked only when a guess is due. */
    public interface Room {
        /** How much may be guessed and unread in all files together. */
        long forGuesses();

        /** How much the cache holds when it is full. */
        long inAll();
    }

    private final Long contentId;
    private final long sizeBytes;
    private final boolean streamsOnly;
    private final GuessBudget budget;
    private final ReadAhead readAhead;
    private final Shape shape;

    @GuardedBy("this")
    private final Deque<Piece> pieces = new ArrayDeque<>();

    /** Where pieces are expected to start. */
    @GuardedBy("this")
    private final Deque<Long> expected = new ArrayDeque<>();

    @GuardedBy("this")
    private long readBytes;

    @GuardedBy("this")
    private int pieceCount;

    @GuardedBy("this")
    private int stridedCount;

    @GuardedBy("this")
    private long furthestStart;

    @GuardedBy("this")
    private boolean disordered;

    /** A file whose end is read first has an index there, by which its reader picks the parts that it needs. */
    @GuardedBy("this")
    private boolean indexed;

    @GuardedBy("this")
    private boolean filling;

    @GuardedBy("this")
    private long fillOffset;

    @GuardedBy("this")
    private long fillQueuedBytes;

    public FilePredictor(
            Long contentId, long sizeBytes, boolean streamsOnly, GuessBudget budget, ReadAhead readAhead, Shape shape) {
        this.contentId = contentId;
        this.sizeBytes = sizeBytes;
        this.streamsOnly = streamsOnly;
        this.budget = budget;
        this.readAhead = readAhead;
        this.shape = shape;
    }

    /**
     * Called under the lock of the run's access pattern, once the run has taken the read in.
     *
     * @param newBytes the read's length, or 0 if it was a plain hit
     */
    synchronized Prediction next(Run run, long offset, int newBytes, ReadAhead.Event event, Room room) {
        readBytes += newBytes;
        Piece piece = pieceOf(run);
        long typical = streamsOnly || run.hasWindow() ? 0 : shape.typicalLength();
        List<Range> soon = new ArrayList<>();
        ReadAhead.Plan window = null;
        boolean stream = run.hasWindow()
                || (run.isStream()
                        && !run.goesBackwards()
                        && (run.start() == 0 || run.readBytes() >= Math.max(STREAM_BYTES, typical * 5 / 4)));
        if (stream) {
            window = widen(run, piece, Block.indexOf(offset), event, room);
        } else if (run.goesBackwards()) {
            extendBackwards(piece, room, soon);
        } else {
            extend(run, piece, typical, room, soon);
        }
        if (streamsOnly) {
            return new Prediction(stream, window, soon, List.of());
        }
        if (!stream && !filling && !piece.isStrideSought() && typical > 0) {
            piece.strideSought();
            followStride(piece, typical, room, soon);
        }
        filling = isConsumed() && (filling || 2 * sizeBytes <= room.inAll());
        return new Prediction(stream || filling, window, soon, filling ? fill(room) : List.of());
    }

    @GuardedBy("this")
    private Piece pieceOf(Run run) {
        Piece piece = run.piece();
        if (piece == null) {
            piece = shape.begin();
            run.cover(piece);
            indexed |= pieceCount < 2 && sizeBytes - run.end() < Math.min(Block.BYTES, sizeBytes / 64);
            disordered |= run.start() < furthestStart - sizeBytes / 4;
            furthestStart = sizeBytes - run.end() < Block.BYTES ? furthestStart : Math.max(furthestStart, run.start());
            pieceCount++;
            pieces.addLast(piece);
            if (pieces.size() > PIECES_KEPT) {
                pieces.removeFirst();
            }
        }
        shape.read(piece, run);
        return piece;
    }

    @GuardedBy("this")
    private ReadAhead.@Nullable Plan widen(Run run, Piece piece, int index, ReadAhead.Event event, Room room) {
        ReadAhead.Event seen = event;
        if (!run.hasWindow() && run.start() > 0) {
            // It has outgrown its ranges, and its window begins where they end.
            run.openWindowAt(Block.indexOf(piece.coveredEnd()), (int) (run.readBytes() / Block.BYTES / 2));
            seen = ReadAhead.Event.WAITING;
        }
        long ownBytes = Math.max(0, Block.startOf(run.aheadIndex() - index - 1));
        long allowed = budget.allowance(readBytes, sizeBytes) - budget.unreadBytes(contentId) + ownBytes;
        run.allow((int) Math.min(Integer.MAX_VALUE, Math.max(0, allowed + Block.BYTES / 8) / Block.BYTES));
        return readAhead.next(run, index, Block.countFor(sizeBytes), seen, () -> windowRoomBlocks(room, ownBytes));
    }

    /** The streams share the room, as far as this file's other guesses have left it. */
    private synchronized int windowRoomBlocks(Room room, long ownBytes) {
        long othersBytes = filling ? budget.unreadBytes(contentId) - ownBytes : 0;
        return (int) Math.min(Integer.MAX_VALUE, Math.max(0, room.forGuesses() - othersBytes) / Block.BYTES);
    }

    @GuardedBy("this")
    private void extend(Run run, Piece piece, long typical, Room room, List<Range> soon) {
        long end;
        if (typical > 0 && piece.length() <= typical * 5 / 4) {
            end = run.readBytes() >= FIRST_READ_BYTES_MIN ? piece.start() + typical : 0;
        } else if (run.isStream() || (!streamsOnly && run.reads() >= READS_FOR_A_PIECE)) {
            // Two reads may be neighbours by chance, and what is guessed beyond the end of many pieces adds up.
            long ahead = run.reads() >= READS_FOR_A_PIECE && shape.pieceCount() <= 1
                    ? 2 * piece.length() + Block.BYTES
                    : Math.min(piece.length(), Math.max(STEP_BYTES, piece.length() / 2));
            end = piece.coveredEnd() - piece.end() > ahead / 2 ? 0 : piece.end() + ahead;
        } else {
            return;
        }
        long from = piece.coveredEnd();
        if (Math.min(end, sizeBytes) > from) {
            long to = Math.min(
                    Math.min(end, sizeBytes),
                    (from + spendable(typical > 0 ? shape.creditBytes() : 0, room)) / PAGE_BYTES * PAGE_BYTES);
            if (to - from >= Math.min(GUESS_BYTES_MIN, Math.min(end, sizeBytes) - from)) {
                soon.add(Range.between(from, to));
                piece.guessedUpTo(to);
            }
        }
    }

    @GuardedBy("this")
    private void extendBackwards(Piece piece, Room room, List<Range> soon) {
        long ahead = Math.min(BACKWARDS_BYTES_MAX, 2 * piece.length() + (shape.pieceCount() <= 1 ? STEP_BYTES : 0));
        long to = piece.coveredStart();
        if (to > 0 && piece.start() - to <= ahead / 2) {
            long from = Math.max(0, Math.max(piece.start() - ahead, to - spendable(0, room))) / PAGE_BYTES * PAGE_BYTES;
            if (to - from >= Math.min(GUESS_BYTES_MIN, to)) {
                soon.add(Range.between(from, to));
                piece.guessedDownTo(from);
            }
        }
    }

    @GuardedBy("this")
    private void followStride(Piece piece, long typical, Room room, List<Range> soon) {
        long stride = 0;
        long length = typical;
        for (Piece earlier : pieces) {
            long distance = piece.start() - earlier.start();
            long earlierLength = shape.hasEnded(earlier) ? earlier.length() : typical;
            if (earlierLength >= Shape.PIECE_BYTES_MIN
                    && distance > earlierLength * 3 / 2
                    && (stride == 0 || distance < stride)
                    && repeats(earlier, distance, tolerance(earlierLength))) {
                stride = distance;
                length = Math.max(earlierLength, Math.min(typical, 2 * earlierLength));
            }
        }
        if (stride > 0) {
            stridedCount++;
            shape.strideRepeated(stride, length);
        } else if (typical > 0 && shape.stride() > 0 && piece.start() < 2 * shape.stride()) {
            stride = shape.stride();
        }
        // Half is left for the pieces that come unforeseen.
        long spendable = stride == 0 ? 0 : (spendable(shape.creditBytes(), room) - Range.total(soon)) / 2;
        for (int ahead = 1; ahead <= STRIDES_AHEAD && spendable >= length && stride > 0; ahead++) {
            long start = piece.start() + ahead * stride;
            long tolerance = tolerance(length);
            if (start + length / 2 < sizeBytes
                    && expected.stream().noneMatch(known -> Math.abs(known - start) <= tolerance)) {
                // Reads begin at a page, so each stride is measured with an error of up to one.
                long slack = (long) (ahead + 1) * PAGE_BYTES;
                soon.add(Range.between(start - slack, Math.min(sizeBytes, start + length + slack)));
                spendable -= length;
                expected.addLast(start);
                if (expected.size() > STRIDES_AHEAD * PIECES_KEPT) {
                    expected.removeFirst();
                }
            }
        }
    }

    /** Whether the distance from an earlier piece has been seen before: ahead of that piece, or in a file like this. */
    @GuardedBy("this")
    private boolean repeats(Piece earlier, long distance, long tolerance) {
        return Math.abs(distance - shape.stride()) <= tolerance
                || pieces.stream().anyMatch(first -> Math.abs(earlier.start() - first.start() - distance) <= tolerance);
    }

    private static long tolerance(long pieceBytes) {
        return Math.min(pieceBytes, Block.BYTES) / 4;
    }

    @GuardedBy("this")
    private boolean isConsumed() {
        double share = (double) readBytes / sizeBytes;
        if (filling || !disordered || share < GuessBudget.SAMPLE_SHARE) {
            return filling && 3 * stridedCount < 2 * pieceCount;
        }
        if (readBytes / pieceCount < SHORT_PIECE_BYTES || 2 * stridedCount > pieceCount) {
            return false;
        }
        return indexed
                ? share >= INDEXED_SHARE
                : share >= SHORT_PIECES_SHARE
                        || pieces.stream()
                                        .filter(piece -> piece.length() >= LONG_PIECE_BYTES)
                                        .count()
                                >= LONG_PIECES_FOR_FILL;
    }

    @GuardedBy("this")
    private List<Range> fill(Room room) {
        long requestBytes = Block.startOf(FILL_BLOCKS_PER_REQUEST);
        if (fillOffset >= sizeBytes) {
            return List.of();
        }
        List<Range> requests = new ArrayList<>();
        for (long left = spendable(0, room);
                left >= requestBytes
                        && fillOffset < sizeBytes
                        && fillQueuedBytes < FILL_REQUESTS_QUEUED_MAX * requestBytes;
                left -= requestBytes) {
            Range request = Range.between(fillOffset, Math.min(sizeBytes, fillOffset + requestBytes));
            requests.add(request);
            fillQueuedBytes += request.length();
            fillOffset = request.end();
        }
        return requests;
    }

    /** A request of the fill has left the queue. If it was dropped, it is advised again when the job goes on. */
    public synchronized void filled(Range request, boolean dropped) {
        fillQueuedBytes -= request.length();
        fillOffset = dropped ? Math.min(fillOffset, request.offset()) : fillOffset;
    }

    @GuardedBy("this")
    private long spendable(long creditBytes, Room room) {
        long own = budget.allowance(readBytes, sizeBytes) + creditBytes - budget.unreadBytes(contentId);
        return Math.max(0, Math.min(own, room.forGuesses() - budget.unreadBytes()) - fillQueuedBytes);
    }

    /** Whether most of the file has been read. */
    public synchronized boolean isMostlyRead() {
        return 2 * readBytes >= sizeBytes;
    }
}
