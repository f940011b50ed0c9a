package org.larderfs.daemon.fuse;

import java.util.BitSet;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;

/** Gives open files and directories the handles, from 1, by which the kernel knows them. Finding one takes no lock. */
final class Slots<T> {
    private final BitSet used = new BitSet();
    private volatile AtomicReferenceArray<@Nullable T> slots = new AtomicReferenceArray<>(1024);
    private int lowestFree = 1;

    synchronized long add(T value) {
        int number = used.nextClearBit(lowestFree);
        if (number == slots.length()) {
            AtomicReferenceArray<@Nullable T> larger = new AtomicReferenceArray<>(number * 2);
            for (int i = 0; i < number; i++) {
                larger.setPlain(i, slots.get(i));
            }
            slots = larger;
        }
        slots.set(number, value);
        used.set(number);
        lowestFree = number + 1;
        return number;
    }

    T get(long number) {
        T value = slots.get((int) number);
        if (value == null) {
            throw new IllegalStateException("the kernel named " + number + ", which is not in use");
        }
        return value;
    }

    synchronized T remove(long number) {
        T value = get(number);
        slots.set((int) number, null);
        used.clear((int) number);
        lowestFree = Math.min(lowestFree, (int) number);
        return value;
    }
}
