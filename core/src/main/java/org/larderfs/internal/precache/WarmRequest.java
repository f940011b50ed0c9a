package org.larderfs.internal.precache;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;

/**
 * The files of one warm, in the order in which they are fetched. Each is four numbers here, so that a large tree costs
 * little memory. All are held until the last has ended: the end of a warm must not evict its beginning.
 *
 * <p>Guarded by the job queue once it is there.
 */
public final class WarmRequest {
    /** No content has this id. */
    static final long NONE = 0;

    private static final int FAILURES_MAX = 100;
    private static final int FIELDS = 4;

    /**
     * What was asked for.
     *
     * @param byUser false for what rules and pins start
     */
    record Terms(List<ObjectPath> roots, boolean pin, boolean byUser) {}

    /**
     * One file.
     *
     * @param id its content, or {@link #NONE} once it has been cancelled
     * @param masterId an older version that is held until this one is ready, or {@link #NONE}
     * @param missingBytes what had to be fetched when it was queued
     */
    record Item(long id, long masterId, long sizeBytes, long missingBytes) {}

    final long number;
    final Terms terms;
    final List<String> failures = new ArrayList<>();
    final CountDownLatch closed = new CountDownLatch(1);

    /** Whether the shared tier has what the order fetched. */
    volatile BooleanSupplier shared = () -> true;

    long files;
    long bytes;
    long readyFiles;
    long failedFiles;

    private final BitSet started = new BitSet();
    private long[] items = new long[FIELDS];
    private int count;
    private int firstWaiting;
    private QueuedWork waiting = QueuedWork.NONE;

    WarmRequest(long number, Terms terms) {
        this.number = number;
        this.terms = terms;
    }

    /** Returns the item's place. */
    int add(Item item) {
        if (items.length == count * FIELDS) {
            items = Arrays.copyOf(items, (count + count / 2 + 1) * FIELDS);
        }
        set(count, item);
        files++;
        bytes += item.sizeBytes();
        waiting = waiting.plus(QueuedWork.of(item));
        return count++;
    }

    Item get(int place) {
        int at = place * FIELDS;
        return new Item(items[at], items[at + 1], items[at + 2], items[at + 3]);
    }

    /** For an item that has been started. */
    void set(int place, Item item) {
        int at = place * FIELDS;
        items[at] = item.id();
        items[at + 1] = item.masterId();
        items[at + 2] = item.sizeBytes();
        items[at + 3] = item.missingBytes();
    }

    int count() {
        return count;
    }

    /** The place of the next item to start; {@link #count} if there is none. */
    int firstWaiting() {
        firstWaiting = started.nextClearBit(firstWaiting);
        return firstWaiting;
    }

    /** Negative if no item waits. */
    int lastWaiting() {
        return started.previousClearBit(count - 1);
    }

    boolean isWaiting(int place) {
        return !started.get(place);
    }

    void start(int place) {
        started.set(place);
        waiting = waiting.minus(QueuedWork.of(get(place)));
    }

    QueuedWork waiting() {
        return waiting;
    }

    /** Ends a file: ready, or with the line that says why not. */
    void end(@Nullable String failure) {
        if (failure == null) {
            readyFiles++;
        } else if (++failedFiles <= FAILURES_MAX) {
            failures.add(failure);
        }
    }

    boolean isFinished() {
        return closed.getCount() == 0 && shared.getAsBoolean();
    }

    boolean hasEnded() {
        return readyFiles + failedFiles == files;
    }
}
