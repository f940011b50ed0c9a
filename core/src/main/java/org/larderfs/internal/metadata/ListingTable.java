package org.larderfs.internal.metadata;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;

/** The last complete listing of each directory: in the tracking data, and the recent ones in memory too. */
final class ListingTable {
    private static final int MEMORY_ENTRIES_MAX = 300_000;

    /** A request for listings that is out. Changes that are learned meanwhile are applied to them when they arrive. */
    static final class PendingListing {
        private final ObjectPath top;
        private final boolean wholeTree;
        private final Map<ObjectPath, Map<String, Optional<Kind>>> changes = new HashMap<>();
        private final Set<ObjectPath> removed = new HashSet<>();

        private PendingListing(ObjectPath top, boolean wholeTree) {
            this.top = top;
            this.wholeTree = wholeTree;
        }

        private void note(ObjectPath path, @Nullable Kind kind) {
            ObjectPath directory = path.parent();
            if (wholeTree ? directory.isWithin(top) : directory.equals(top)) {
                changes.computeIfAbsent(directory, key -> new HashMap<>()).put(path.name(), Optional.ofNullable(kind));
            }
            if (kind == null && (top.isWithin(path) || (wholeTree && path.isWithin(top)))) {
                removed.add(path);
            }
        }

        private boolean wasRemoved(ObjectPath directory) {
            return !removed.isEmpty()
                    && (removed.contains(directory) || (!directory.isRoot() && wasRemoved(directory.parent())));
        }
    }

    private final Cache<ObjectPath, Listing> memory;
    private final ListingRecords records;

    @GuardedBy("this")
    private final Set<PendingListing> pending = new HashSet<>();

    ListingTable(Tracking tracking, Clock clock, Duration veryOld) {
        this.records = new ListingRecords(tracking);
        // The cap lets even the largest listing stay, or each lookup in it would read it from the disk.
        this.memory = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumWeight(MEMORY_ENTRIES_MAX)
                .weigher((ObjectPath path, Listing listing) ->
                        Math.min(4 + listing.entries().size(), MEMORY_ENTRIES_MAX / 2))
                .expireAfterWrite(veryOld)
                .build();
    }

    @Nullable
    Listing inMemory(ObjectPath directory) {
        return memory.getIfPresent(directory);
    }

    @Nullable
    Listing get(ObjectPath directory) {
        Listing listing = inMemory(directory);
        return listing != null ? listing : load(directory);
    }

    /** A listing has several records, which must not change while they are read. */
    private synchronized @Nullable Listing load(ObjectPath directory) {
        return memory.asMap().computeIfAbsent(directory, records::load);
    }

    synchronized PendingListing begin(ObjectPath directory, boolean wholeTree) {
        PendingListing started = new PendingListing(directory, wholeTree);
        pending.add(started);
        return started;
    }

    synchronized void end(PendingListing finished) {
        pending.remove(finished);
    }

    /** Stores a listing unless one from a later request is there, and returns whichever is there afterwards. */
    synchronized Listing offer(PendingListing request, ObjectPath directory, Listing listing) {
        Listing known = get(directory);
        if (known != null && !listing.stamp().isAfter(known.stamp())) {
            return known;
        }
        if (request.wasRemoved(directory)) {
            return listing;
        }
        Listing current = listing.with(request.changes.getOrDefault(directory, Map.of()));
        put(directory, current);
        return current;
    }

    synchronized void put(ObjectPath directory, Listing listing) {
        memory.put(directory, records.store(directory, listing));
    }

    /** Makes the parent's listing agree that a path is now of this kind or, for none, gone. */
    synchronized void amend(ObjectPath path, @Nullable Kind kind) {
        pending.forEach(request -> request.note(path, kind));
        ObjectPath directory = path.parent();
        Listing known = get(directory);
        if (known != null && known.kindOf(path.name()) != kind) {
            memory.put(directory, records.amend(directory, known, path.name(), kind));
        }
    }

    synchronized void markStale(ObjectPath directory) {
        Listing known = get(directory);
        if (known != null && !known.stamp().equals(Stamp.NEVER)) {
            memory.put(directory, records.markStale(directory, known));
        }
    }

    /** Returns the listing that was there. */
    synchronized @Nullable Listing remove(ObjectPath directory) {
        Listing known = get(directory);
        if (known != null) {
            records.delete(directory);
            memory.invalidate(directory);
        }
        return known;
    }

    /** Deletes old records. Memory follows under the same lock, or an amendment could be added to what is gone. */
    synchronized void trim(Iterable<byte[]> keys, long olderThanNanos) {
        keys.forEach(key -> records.deleteIfOlder(key, olderThanNanos));
        memory.asMap().values().removeIf(listing -> listing.stamp().nanos() < olderThanNanos);
    }
}
