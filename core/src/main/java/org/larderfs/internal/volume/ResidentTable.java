package org.larderfs.internal.volume;

import java.util.Arrays;
import java.util.LongSummaryStatistics;
import java.util.stream.IntStream;

/**
 * What the eviction policy knows of each resident, in 24 bytes: its size, its use, and its place in a queue.
 *
 * <p>A block's row is the number of its slot. Journals and blobs have negative rows. The queues change only under the
 * policy's lock. Readers note their use without it, and a lost update costs the policy one hint.
 */
final class ResidentTable {
    static final int NO_ROW = Integer.MIN_VALUE;
    static final int USES_MAX = 3;

    /** The previous and the next row in the queue. */
    private static final int LINKS = 0;

    /** From the top: 40 bits of size, 21 of unread bytes, 3 of standing. */
    private static final int STATE = 1;

    /** From the top: the time of the last use, 2 bits of uses, and whether the record lacks these. */
    private static final int USE = 2;

    private static final int SIZE_SHIFT = 24;
    private static final int UNREAD_SHIFT = 3;
    private static final long UNREAD_MASK = (1L << SIZE_SHIFT) - (1L << UNREAD_SHIFT);
    private static final long STANDING_MASK = (1L << UNREAD_SHIFT) - 1;
    private static final int TIME_SHIFT = 3;
    private static final long UNSAVED = 1;
    private static final Standing[] STANDINGS = Standing.values();

    private static final class Ends {
        private int head = NO_ROW;
        private int tail = NO_ROW;
        private int hand = NO_ROW;
        private int count;
        private long bytes;
    }

    private final Rows slots = new Rows(3);
    private final Rows files = new Rows(3);
    private final Ends[] queues =
            IntStream.range(0, STANDINGS.length).mapToObj(i -> new Ends()).toArray(Ends[]::new);

    /** Fills a row, which is in no queue yet. */
    void create(int row, long bytes, long usedAtMillis, int uses) {
        rowsOf(row).growToHold(indexOf(row));
        set(row, STATE, bytes << SIZE_SHIFT);
        set(row, USE, usedAtMillis << TIME_SHIFT | (long) Math.max(0, Math.min(uses, USES_MAX)) << 1);
    }

    /** Takes a row out of its queue, if it is in one, and puts it at the end of the given one. */
    void moveToTail(int row, Standing to) {
        unlink(row);
        link(row, to, queues[to.ordinal()].tail, NO_ROW);
    }

    void moveToHead(int row, Standing to) {
        unlink(row);
        link(row, to, NO_ROW, queues[to.ordinal()].head);
    }

    void remove(int row) {
        unlink(row);
        setStanding(row, Standing.ABSENT);
    }

    private void link(int row, Standing to, int previous, int next) {
        Ends queue = queues[to.ordinal()];
        join(queue, previous, row);
        join(queue, row, next);
        queue.count++;
        queue.bytes += bytes(row);
        setStanding(row, to);
    }

    private void unlink(int row) {
        if (standing(row) != Standing.ABSENT) {
            Ends queue = queues[standing(row).ordinal()];
            queue.hand = queue.hand == row ? next(row) : queue.hand;
            join(queue, (int) (get(row, LINKS) >> Integer.SIZE), next(row));
            queue.count--;
            queue.bytes -= bytes(row);
        }
    }

    private void join(Ends queue, int first, int second) {
        if (first == NO_ROW) {
            queue.head = second;
        } else {
            set(first, LINKS, get(first, LINKS) & -1L << Integer.SIZE | Integer.toUnsignedLong(second));
        }
        if (second == NO_ROW) {
            queue.tail = first;
        } else {
            set(second, LINKS, (long) first << Integer.SIZE | Integer.toUnsignedLong(next(second)));
        }
    }

    private int next(int row) {
        return (int) get(row, LINKS);
    }

    int head(Standing queue) {
        return queues[queue.ordinal()].head;
    }

    /** Each call returns the next row of a queue, round and round, and leaves the order as it is. */
    int advanceHand(Standing standing) {
        Ends queue = queues[standing.ordinal()];
        int row = queue.hand == NO_ROW ? queue.head : queue.hand;
        queue.hand = row == NO_ROW ? NO_ROW : next(row);
        return row;
    }

    int count(Standing queue) {
        return queues[queue.ordinal()].count;
    }

    long bytes(Standing queue) {
        return queues[queue.ordinal()].bytes;
    }

    long bytes(int row) {
        return get(row, STATE) >>> SIZE_SHIFT;
    }

    void grow(int row, long moreBytes) {
        queues[standing(row).ordinal()].bytes += moreBytes;
        rowsOf(row).update(indexOf(row), STATE, state -> state + (moreBytes << SIZE_SHIFT));
    }

    Standing standing(int row) {
        return STANDINGS[(int) (get(row, STATE) & STANDING_MASK)];
    }

    private void setStanding(int row, Standing standing) {
        if (standing(row) != standing) {
            rowsOf(row).update(indexOf(row), STATE, state -> state & ~STANDING_MASK | standing.ordinal());
        }
    }

    int unreadBytes(int row) {
        return (int) ((get(row, STATE) & UNREAD_MASK) >> UNREAD_SHIFT);
    }

    /** Stops at zero. */
    void addUnreadBytes(int row, int bytes) {
        long change = (long) bytes << UNREAD_SHIFT;
        rowsOf(row)
                .update(
                        indexOf(row),
                        STATE,
                        state -> state & ~UNREAD_MASK | Math.max(0, (state & UNREAD_MASK) + change) & UNREAD_MASK);
    }

    long usedAtMillis(int row) {
        return get(row, USE) >> TIME_SHIFT;
    }

    int uses(int row) {
        return (int) (get(row, USE) >> 1) & USES_MAX;
    }

    void setUse(int row, long usedAtMillis, int uses) {
        long use = usedAtMillis << TIME_SHIFT | (long) Math.min(uses, USES_MAX) << 1 | UNSAVED;
        // Most hits change nothing, and then the cores need not pass the cache line around.
        if (get(row, USE) != use) {
            set(row, USE, use);
        }
    }

    /** Returns whether the use has changed since the last call. */
    boolean takeUnsaved(int row) {
        boolean unsaved = (get(row, USE) & UNSAVED) != 0;
        if (unsaved) {
            rowsOf(row).update(indexOf(row), USE, use -> use & ~UNSAVED);
        }
        return unsaved;
    }

    /** The rows that are in a queue, as far as one can tell without the lock. */
    IntStream rows() {
        return IntStream.range(-files.count(), slots.count()).filter(row -> standing(row) != Standing.ABSENT);
    }

    /** As {@link #rows}, from the one whose last use is longest ago. */
    int[] rowsByUse() {
        int[] rows = rows().toArray();
        long[] keys = Arrays.stream(rows).mapToLong(this::usedAtMillis).toArray();
        LongSummaryStatistics times = Arrays.stream(keys).summaryStatistics();
        // A time and its row are sorted as one long, for which a long span of times loses its lowest bits.
        int coarseness = Math.max(0, Integer.SIZE + 1 - Long.numberOfLeadingZeros(times.getMax() - times.getMin()));
        Arrays.setAll(
                keys, i -> (keys[i] - times.getMin()) >> coarseness << Integer.SIZE | Integer.toUnsignedLong(rows[i]));
        Arrays.sort(keys);
        Arrays.setAll(rows, i -> (int) keys[i]);
        return rows;
    }

    private long get(int row, int column) {
        return rowsOf(row).get(indexOf(row), column);
    }

    private void set(int row, int column, long value) {
        rowsOf(row).set(indexOf(row), column, value);
    }

    private Rows rowsOf(int row) {
        return row < 0 ? files : slots;
    }

    private static int indexOf(int row) {
        return row < 0 ? ~row : row;
    }
}
