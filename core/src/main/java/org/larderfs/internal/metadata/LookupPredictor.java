package org.larderfs.internal.metadata;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import org.larderfs.internal.util.LruMap;
import org.larderfs.internal.util.ObjectPath;

/**
 * Decides when lookups in one directory should give way to a listing of it, which answers all further ones, for missing
 * names too. It does no I/O.
 *
 * <p>A directory's size is not known beforehand, so each guess comes with a limit that grows with the lookups that it
 * could have spared. A few lookups in a directory of millions then cost a page of its listing, not all of it.
 */
final class LookupPredictor {
    static final int NAMES_BEFORE_LISTING = 3;

    private static final int ENTRIES_MIN = 1000;
    private static final int ENTRIES_PER_LOOKUP = 100;
    private static final int GROWTH = 4;
    private static final int DIRECTORIES_MAX = 1024;

    /** The lookups in one directory that had to ask the origin. */
    private static final class Misses {
        private final Set<String> firstNames = new HashSet<>();
        private long count;
        private long sinceNanos;
        private long entriesNeeded;
        private boolean guessing;
    }

    private final long windowNanos;

    @GuardedBy("this")
    private final Map<ObjectPath, Misses> directories = new LruMap<>(DIRECTORIES_MAX);

    /** @param windowNanos lookups further apart than this would not be spared by one listing */
    LookupPredictor(long windowNanos) {
        this.windowNanos = windowNanos;
    }

    /**
     * Hears of a lookup that goes to the origin. Returns the most entries that a listing of its directory is now worth,
     * or 0 for no listing. Each guess has to be followed by {@link #ended}.
     *
     * @param knownEntries of an earlier listing, if there is one
     */
    synchronized int missed(ObjectPath path, int knownEntries, long nowNanos) {
        Misses misses = directories.computeIfAbsent(path.parent(), directory -> new Misses());
        if (misses.count == 0 || nowNanos - misses.sinceNanos > windowNanos) {
            misses.count = 0;
            misses.firstNames.clear();
            misses.sinceNanos = nowNanos;
        }
        // A program that asks for one name again and again gains nothing from a listing.
        if (misses.count >= NAMES_BEFORE_LISTING || misses.firstNames.add(path.name())) {
            misses.count++;
        }
        long worth = Math.min(ListingCollector.ENTRIES_MAX, Math.max(ENTRIES_MIN, misses.count * ENTRIES_PER_LOOKUP));
        if (misses.guessing
                || misses.count < NAMES_BEFORE_LISTING
                || worth < Math.max(misses.entriesNeeded, knownEntries)) {
            return 0;
        }
        misses.guessing = true;
        misses.entriesNeeded = worth * GROWTH;
        return (int) worth;
    }

    /** After a listing that was too long or was refused, the next guess needs several times as many lookups. */
    synchronized void ended(ObjectPath directory, boolean listed) {
        Misses misses = directories.get(directory);
        if (listed) {
            directories.remove(directory);
        } else if (misses != null) {
            misses.guessing = false;
        }
    }
}
