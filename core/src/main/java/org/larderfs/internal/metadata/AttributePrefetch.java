package org.larderfs.internal.metadata;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.BitSet;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/**
 * Many indexes give names alone. When a program asks for the attributes of one entry after another, this fetches those
 * of the next entries in parallel. A program that wants only names, or one or two files, costs nothing extra.
 */
final class AttributePrefetch {
    private static final int LOOKUPS_BEFORE_START = 3;
    private static final int AHEAD_MAX = 256;
    private static final int TRAVERSALS_MAX = 64;

    /** One program's way through one listing. */
    private static final class Traversal {
        private final Stamp listed;
        private final BitSet asked = new BitSet();
        private final int[] lookups = new int[Kind.values().length];

        Traversal(Stamp listed) {
            this.listed = listed;
        }
    }

    private final Cache<ObjectPath, Traversal> traversals;
    private final Set<ObjectPath> unclaimed = Collections.newSetFromMap(Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(16 * AHEAD_MAX)
            .<ObjectPath, Boolean>build()
            .asMap());
    private final Predicate<ObjectPath> fetch;

    /** {@code fetch} starts a request unless the attributes are fresh, and says whether it did. */
    AttributePrefetch(Clock clock, Predicate<ObjectPath> fetch) {
        this.traversals = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumSize(TRAVERSALS_MAX)
                .expireAfterAccess(Duration.ofSeconds(10))
                .build();
        this.fetch = fetch;
    }

    /** Whether this is the first use of prefetched attributes, which moves the traversal on as a miss does. */
    boolean claim(ObjectPath path) {
        return unclaimed.contains(path) && unclaimed.remove(path);
    }

    void lookedUp(ObjectPath path, Listing listing) {
        int index = listing.indexOf(path.name());
        if (index < 0) {
            return;
        }
        ObjectPath directory = path.parent();
        Traversal traversal = Objects.requireNonNull(traversals
                .asMap()
                .compute(
                        directory,
                        (key, known) -> known != null && known.listed.equals(listing.stamp())
                                ? known
                                : new Traversal(listing.stamp())));
        List<DirectoryEntry> entries = listing.entries();
        Kind kind = entries.get(index).kind();
        synchronized (traversal) {
            traversal.asked.set(index);
            int lookups = ++traversal.lookups[kind.ordinal()];
            int end = lookups < LOOKUPS_BEFORE_START
                    ? 0
                    : Math.min(entries.size(), index + 1 + Math.min(AHEAD_MAX, 8 * (lookups - 2)));
            for (int next = traversal.asked.nextClearBit(index);
                    next < end;
                    next = traversal.asked.nextClearBit(next + 1)) {
                // find asks about directories only, so the files between them are left alone.
                if (entries.get(next).kind() == kind) {
                    traversal.asked.set(next);
                    ObjectPath sibling = directory.child(entries.get(next).name());
                    if (fetch.test(sibling)) {
                        unclaimed.add(sibling);
                    }
                }
            }
        }
    }
}
