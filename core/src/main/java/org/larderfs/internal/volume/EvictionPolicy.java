package org.larderfs.internal.volume;

import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Keeps one volume's residents in the order in which they should go. Thread-safe, and does no I/O. */
public interface EvictionPolicy {
    void add(Evictable resident, long bytes);

    void grow(Evictable resident, long moreBytes);

    void remove(Evictable resident);

    /** The next resident to evict among those that are eligible. It stays until it is removed, last in line. */
    @Nullable
    Evictable victim(Predicate<Evictable> eligible);

    List<Evictable> residents();

    /** Puts restored residents back in their order of use. */
    void sortByUse();
}
