package org.larderfs.internal.metadata;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;

/** The last complete listing of each directory: all of them in the tracking data, the recent ones in memory too. */
final class ListingTable {
    private static final int MEMORY_ENTRIES_MAX = 300_000;

    /** A listing whose request is out. Changes that are learned meanwhile are applied to it when it arrives. */
    static final class Pending {
        private final ObjectPath directory;
        private final Map<String, Optional<Kind>> changes = new HashMap<>();

        private Pending(ObjectPath directory) {
            this.directory = directory;
        }
    }

    private final Cache<ObjectPath, Listing> memory;
    private final Set<Pending> pending = new HashSet<>();
    private final Tracking tracking;

    ListingTable(Tracking tracking, Duration veryOld) {
        this.tracking = tracking;
        // The cap lets even the largest listing stay, or each lookup in it would read it from the disk.
        this.memory = Caffeine.newBuilder()
                .executor(Runnable::run)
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
        return listing != null ? listing : memory.asMap().computeIfAbsent(directory, this::load);
    }

    synchronized Pending begin(ObjectPath directory) {
        Pending started = new Pending(directory);
        pending.add(started);
        return started;
    }

    synchronized void end(Pending finished) {
        pending.remove(finished);
    }

    /** Stores a listing unless one from a later request is there, and returns whichever is there afterwards. */
    synchronized Listing offer(Pending arrived, Listing listing) {
        Listing known = get(arrived.directory);
        if (known != null && !listing.stamp().isAfter(known.stamp())) {
            return known;
        }
        Listing current = listing;
        for (Map.Entry<String, Optional<Kind>> change : arrived.changes.entrySet()) {
            current = current.with(change.getKey(), change.getValue().orElse(null));
        }
        store(arrived.directory, current);
        return current;
    }

    /** Makes the parent's listing agree that a path is now of this kind or, for none, gone. */
    synchronized void amend(ObjectPath path, @Nullable Kind kind) {
        ObjectPath directory = path.parent();
        for (Pending out : pending) {
            if (out.directory.equals(directory)) {
                out.changes.put(path.name(), Optional.ofNullable(kind));
            }
        }
        Listing known = get(directory);
        if (known != null && known.kindOf(path.name()) != kind) {
            store(directory, known.with(path.name(), kind));
        }
    }

    synchronized void doubt(ObjectPath directory) {
        Listing known = get(directory);
        if (known != null && !known.stamp().equals(Freshness.Stamp.NEVER)) {
            store(directory, known.doubted());
        }
    }

    /** Returns the listing that was there. */
    synchronized @Nullable Listing remove(ObjectPath directory) {
        Listing known = get(directory);
        if (known != null) {
            tracking.delete(Table.LISTINGS.key(directory));
            memory.invalidate(directory);
        }
        return known;
    }

    private void store(ObjectPath directory, Listing listing) {
        tracking.put(Table.LISTINGS.key(directory), listing.write());
        memory.put(directory, listing);
    }

    private @Nullable Listing load(ObjectPath directory) {
        Decoder record = tracking.get(Table.LISTINGS.key(directory));
        return record == null ? null : Listing.read(record);
    }
}
