package org.larderfs.tier;

import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** Keeps one volume's residents in the order in which they should go. Thread-safe, and does no I/O. */
public interface Replacement {
    void add(Resident resident, long bytes);

    void grow(Resident resident, long moreBytes);

    void remove(Resident resident);

    /** The next resident to evict among those that are eligible. It stays until it is removed, last in line. */
    @Nullable
    Resident victim(Predicate<Resident> eligible);

    List<Resident> residents();

    /** Puts restored residents back in their order of use. */
    void sortByUse();
}
