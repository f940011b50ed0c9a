package org.larderfs.internal.volume;

import java.util.List;
import org.jspecify.annotations.Nullable;

/** A queue threaded through its residents, so that any of them leaves it in constant time. Not thread-safe. */
public final class EvictionQueue {
    private @Nullable Evictable head;
    private @Nullable Evictable tail;
    private long bytes;
    private int count;

    public void add(Evictable resident, long residentBytes) {
        resident.queue = this;
        resident.queuedBytes = residentBytes;
        resident.previous = tail;
        if (tail == null) {
            head = resident;
        } else {
            tail.next = resident;
        }
        tail = resident;
        bytes += residentBytes;
        count++;
    }

    /** Takes a resident out of whichever queue has it, and returns its bytes. */
    public static long remove(Evictable resident) {
        EvictionQueue queue = resident.queue;
        if (queue == null) {
            return 0;
        }
        if (resident.previous == null) {
            queue.head = resident.next;
        } else {
            resident.previous.next = resident.next;
        }
        if (resident.next == null) {
            queue.tail = resident.previous;
        } else {
            resident.next.previous = resident.previous;
        }
        resident.previous = null;
        resident.next = null;
        resident.queue = null;
        queue.bytes -= resident.queuedBytes;
        queue.count--;
        return resident.queuedBytes;
    }

    public static void grow(Evictable resident, long moreBytes) {
        if (resident.queue != null) {
            resident.queue.bytes += moreBytes;
            resident.queuedBytes += moreBytes;
        }
    }

    /** Moves a resident, from this queue or another, to the end of this one. */
    public void moveToEnd(Evictable resident) {
        add(resident, remove(resident));
    }

    public @Nullable Evictable head() {
        return head;
    }

    public long bytes() {
        return bytes;
    }

    public int count() {
        return count;
    }

    public void copyTo(List<Evictable> list) {
        for (Evictable resident = head; resident != null; resident = resident.next) {
            list.add(resident);
        }
    }
}
