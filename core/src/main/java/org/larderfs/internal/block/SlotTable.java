package org.larderfs.internal.block;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.StampedLock;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Rows;

/**
 * Which clean block each slot of one volume holds, and in which slot a block is: 16 bytes for a slot, and a hash table
 * of slot numbers with linear probing. A lookup takes the lock only if it has overlapped a change.
 */
final class SlotTable {
    static final int NO_SLOT = -1;

    private static final int BUCKETS_MIN = 1024;
    private static final int CONTENT_ID = 0;

    /** From the top: 32 bits of block index, 11 of generation and 21 of length. */
    private static final int SHAPE = 1;

    private static final int GENERATION_SHIFT = 21;
    private static final int GENERATION_MASK = (1 << (Integer.SIZE - GENERATION_SHIFT)) - 1;

    /** @param generation counts the slot's changes, and is odd while it holds a block */
    record Occupant(int slot, long contentId, int index, int length, int generation) {}

    /**
     * @param slots each is 0, or a slot's number plus one
     * @param tags eight more bits of each block's hash, which spare a search most looks at the rows
     */
    private record Buckets(int[] slots, byte[] tags) {
        Buckets(int count) {
            this(new int[count], new byte[count]);
        }

        int mask() {
            return slots.length - 1;
        }
    }

    private final Rows slots = new Rows(2);
    private final StampedLock lock = new StampedLock();

    private volatile Buckets buckets = new Buckets(BUCKETS_MIN);
    private int count;

    @Nullable
    Occupant find(long contentId, int index) {
        long stamp = lock.tryOptimisticRead();
        Occupant found = occupantOf(slotOf(contentId, index));
        if (lock.validate(stamp)) {
            return found;
        }
        stamp = lock.readLock();
        try {
            return occupantOf(slotOf(contentId, index));
        } finally {
            lock.unlockRead(stamp);
        }
    }

    private int slotOf(long contentId, int index) {
        Buckets table = buckets;
        long hash = Hashes.mix(contentId, index);
        int at = (int) hash & table.mask();
        for (int probes = 0; probes <= table.mask(); probes++) {
            int slot = table.slots()[at] - 1;
            if (slot == NO_SLOT || slot >= slots.count()) {
                break;
            }
            if (table.tags()[at] == tagOf(hash) && slots.get(slot, CONTENT_ID) == contentId && indexIn(slot) == index) {
                return slot;
            }
            at = (at + 1) & table.mask();
        }
        return NO_SLOT;
    }

    /** Null if the slot holds no clean block. */
    @Nullable
    Occupant occupantOf(int slot) {
        if (slot == NO_SLOT || slot >= slots.count()) {
            return null;
        }
        long shape = slots.get(slot, SHAPE);
        long contentId = slots.get(slot, CONTENT_ID);
        int generation = generationIn(shape);
        if (generation % 2 == 0 || slots.get(slot, SHAPE) != shape) {
            return null;
        }
        return new Occupant(
                slot,
                contentId,
                (int) (shape >> Integer.SIZE),
                (int) shape & ((1 << GENERATION_SHIFT) - 1),
                generation);
    }

    /** The generation that {@link #add} is going to give a slot. */
    int nextGenerationOf(int slot) {
        return slot < slots.count() ? generationOf(slot) + 1 : 1;
    }

    private int generationOf(int slot) {
        return generationIn(slots.get(slot, SHAPE));
    }

    /** The slot must hold nothing, and no other slot the same block. */
    void add(int slot, long contentId, int index, int length) {
        long stamp = lock.writeLock();
        try {
            restore(slot, contentId, index, length);
            if (count > buckets.mask() / 4 * 3) {
                rehash();
            } else {
                enter(slot, buckets);
            }
        } finally {
            lock.unlockWrite(stamp);
        }
    }

    /**
     * Fills a slot's row, which lookups find only after {@link #rehash}. A start does that once for all rows, because
     * one loop's scattered writes overlap, where a million separate ones each wait for memory.
     */
    void restore(int slot, long contentId, int index, int length) {
        slots.growToHold(slot);
        int generation = nextGenerationOf(slot);
        slots.set(slot, CONTENT_ID, contentId);
        slots.set(slot, SHAPE, (long) index << Integer.SIZE | (long) generation << GENERATION_SHIFT | length);
        count++;
    }

    /** Enters all rows anew. Returns the slots whose block an earlier slot has as well. */
    List<Integer> rehash() {
        Buckets table = new Buckets(Math.max(BUCKETS_MIN, 2 * Integer.highestOneBit(count + count / 2)));
        List<Integer> twins = new ArrayList<>();
        for (int slot = 0; slot < slots.count(); slot++) {
            if (generationOf(slot) % 2 == 1 && enter(slot, table)) {
                twins.add(slot);
            }
        }
        buckets = table;
        return twins;
    }

    /** Returns whether it has passed another slot with the same block. */
    private boolean enter(int slot, Buckets table) {
        long hash = hashOf(slot);
        int at = (int) hash & table.mask();
        boolean twin = false;
        while (table.slots()[at] != 0) {
            int other = table.slots()[at] - 1;
            twin |= table.tags()[at] == tagOf(hash)
                    && slots.get(other, CONTENT_ID) == slots.get(slot, CONTENT_ID)
                    && indexIn(other) == indexIn(slot);
            at = (at + 1) & table.mask();
        }
        table.tags()[at] = tagOf(hash);
        table.slots()[at] = slot + 1;
        return twin;
    }

    /** The slot must hold a block. Later entries of its run move up, so that no lookup stops short at the gap. */
    void remove(int slot) {
        long stamp = lock.writeLock();
        try {
            int[] table = buckets.slots();
            int mask = buckets.mask();
            int gap = (int) hashOf(slot) & mask;
            while (table[gap] != slot + 1) {
                gap = (gap + 1) & mask;
            }
            for (int at = (gap + 1) & mask; table[at] != 0; at = (at + 1) & mask) {
                if (((at - (int) hashOf(table[at] - 1)) & mask) >= ((at - gap) & mask)) {
                    table[gap] = table[at];
                    buckets.tags()[gap] = buckets.tags()[at];
                    gap = at;
                }
            }
            table[gap] = 0;
            count--;
            slots.set(slot, SHAPE, (long) ((generationOf(slot) + 1) & GENERATION_MASK) << GENERATION_SHIFT);
        } finally {
            lock.unlockWrite(stamp);
        }
    }

    /** A live view. */
    IntStream occupiedSlots() {
        return IntStream.range(0, slots.count()).filter(slot -> generationOf(slot) % 2 == 1);
    }

    /** No slot has this number, or a higher one. */
    int slotsMax() {
        return slots.count();
    }

    private int indexIn(int slot) {
        return (int) (slots.get(slot, SHAPE) >> Integer.SIZE);
    }

    private static int generationIn(long shape) {
        return (int) shape >>> GENERATION_SHIFT;
    }

    private long hashOf(int slot) {
        return Hashes.mix(slots.get(slot, CONTENT_ID), indexIn(slot));
    }

    private static byte tagOf(long hash) {
        return (byte) (hash >>> Integer.SIZE);
    }
}
