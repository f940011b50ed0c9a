package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.BitSet;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * While memory is short, has the kernel drop its pages of the slots that have been served. The reader has that data in
 * its own pages, and a second copy would push out something that exists only once.
 *
 * <p>A slot is dropped a little after its first read, when its reader has got through it. Pages that are not on the disk
 * yet cannot be dropped, so each slot is tried again in the next two steps.
 */
public final class ServedPages {
    private static final int RECENT_MAX = 64;

    private final SlotFile slots;
    private volatile boolean dropping;

    @GuardedBy("this")
    private final Set<Integer> recent = new LinkedHashSet<>();

    @GuardedBy("this")
    private BitSet sinceLastStep = new BitSet();

    @GuardedBy("this")
    private BitSet beforeLastStep = new BitSet();

    ServedPages(SlotFile slots) {
        this.slots = slots;
    }

    public boolean areDropped() {
        return dropping;
    }

    /** Notes that a slot's bytes have gone to a reader, or are not going to be read here. */
    public void served(int slot) {
        if (!dropping) {
            return;
        }
        int oldest;
        boolean withNeighbour;
        synchronized (this) {
            if (!recent.add(slot) || recent.size() <= RECENT_MAX) {
                return;
            }
            Iterator<Integer> first = recent.iterator();
            oldest = first.next();
            first.remove();
            sinceLastStep.set(oldest);
            withNeighbour = sinceLastStep.get(oldest ^ 1);
        }
        // The kernel holds up to 2 MiB in one folio, and drops only those that lie wholly within the range.
        slots.dropPages(withNeighbour ? oldest & ~1 : oldest, withNeighbour ? 2 : 1);
    }

    void step(boolean memoryIsShort) {
        BitSet due;
        synchronized (this) {
            if (memoryIsShort && !dropping) {
                sinceLastStep.set(0, slots.slotsInUseMax());
            }
            dropping = memoryIsShort;
            recent.forEach(sinceLastStep::set);
            recent.clear();
            due = beforeLastStep;
            due.or(sinceLastStep);
            beforeLastStep = sinceLastStep;
            sinceLastStep = new BitSet();
        }
        for (int first = due.nextSetBit(0); first >= 0; first = due.nextSetBit(due.nextClearBit(first))) {
            slots.dropPages(first, due.nextClearBit(first) - first);
        }
    }
}
