package org.larderfs.internal.volume;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.function.LongUnaryOperator;

/**
 * A table of numbered rows, each a few longs wide, that grows by pages. Millions of rows cost their bytes and nothing
 * more, and the garbage collector has no references to follow in them. Each long is read and written atomically.
 */
public final class Rows {
    private static final int PAGE_SHIFT = 10;
    private static final int PAGE_ROWS = 1 << PAGE_SHIFT;

    private final int columns;
    private volatile AtomicLongArray[] pages = new AtomicLongArray[0];
    private volatile int count;

    public Rows(int columns) {
        this.columns = columns;
    }

    /** Rows below this number exist. One that was never written holds zeros. */
    public int count() {
        return count;
    }

    public void growToHold(int row) {
        if (row >= count) {
            addPages((row >> PAGE_SHIFT) + 1);
        }
    }

    private synchronized void addPages(int wanted) {
        AtomicLongArray[] grown = wanted <= pages.length ? pages : Arrays.copyOf(pages, 2 * wanted);
        for (int page = count >> PAGE_SHIFT; page < wanted; page++) {
            grown[page] = new AtomicLongArray(PAGE_ROWS * columns);
        }
        pages = grown;
        count = Math.max(count, wanted << PAGE_SHIFT);
    }

    public long get(int row, int column) {
        return pages[row >> PAGE_SHIFT].get(cell(row, column));
    }

    public void set(int row, int column, long value) {
        pages[row >> PAGE_SHIFT].setRelease(cell(row, column), value);
    }

    void update(int row, int column, LongUnaryOperator change) {
        pages[row >> PAGE_SHIFT].updateAndGet(cell(row, column), change);
    }

    private int cell(int row, int column) {
        return (row & (PAGE_ROWS - 1)) * columns + column;
    }
}
