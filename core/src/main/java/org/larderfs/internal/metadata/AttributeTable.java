package org.larderfs.internal.metadata;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** The last known attributes of each path: in the tracking data, and the recent ones in memory too. */
final class AttributeTable {
    private static final long MEMORY_BYTES_MAX = 16 << 20;
    private static final int ENTRY_BYTES = 360;

    /**
     * What is known of a path.
     *
     * @param attributes null for a path that is gone. Only memory has such entries, which keep older replies out.
     * @param stale whether something has contradicted the entry since
     * @param deniedNanos for how long the absence is an answer; 0 unless the origin itself denied this very name
     */
    record Known(@Nullable Attributes attributes, Stamp stamp, boolean stale, long deniedNanos) {}

    /** A record in the tracking data. Format 1 did not store the path. */
    record StoredAttributes(
            Stamp stamp, Attributes attributes, @Nullable ObjectPath path) {
        static StoredAttributes read(Decoder record) {
            return new StoredAttributes(
                    Stamp.read(record), record.getAttributes(), record.hasMore() ? record.getPath() : null);
        }
    }

    private final Cache<ObjectPath, Known> memory;
    private final Tracking tracking;
    private final Consumer<ObjectPath> onReplaced;

    /** @param onReplaced hears of each path whose known attributes, or known absence, have given way to others */
    AttributeTable(Tracking tracking, Clock clock, Duration veryOld, Consumer<ObjectPath> onReplaced) {
        this.onReplaced = onReplaced;
        this.tracking = tracking;
        this.memory = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumWeight(MEMORY_BYTES_MAX)
                .weigher((ObjectPath path, Known entry) ->
                        ENTRY_BYTES + path.text().length())
                .expireAfterWrite(veryOld)
                .build();
    }

    @Nullable
    Known get(ObjectPath path) {
        Known entry = memory.getIfPresent(path);
        return entry != null ? entry : memory.asMap().computeIfAbsent(path, this::load);
    }

    /** Stores an answer unless one to a later request is there, and returns whichever is there afterwards. */
    Known offer(ObjectPath path, @Nullable Attributes answer, Stamp sent, long deniedNanos) {
        return offer(path, answer, sent, deniedNanos, true);
    }

    /** Whether any entry of this directory may have a record. One that has not been committed yet is in memory. */
    boolean mayHaveRecordsIn(ObjectPath directory) {
        return tracking.mayHaveCommitted(Table.INODES.keysIn(directory));
    }

    /** The same for an entry of a listing. In a new directory, looking for each one's old record would be wasted. */
    void offerListed(ObjectPath path, Attributes answer, Stamp sent, boolean mayHaveRecord) {
        offer(path, answer, sent, 0, mayHaveRecord);
    }

    private Known offer(
            ObjectPath path, @Nullable Attributes answer, Stamp sent, long deniedNanos, boolean mayHaveRecord) {
        AtomicBoolean replaced = new AtomicBoolean();
        Known current = Objects.requireNonNull(memory.asMap().compute(path, (key, inMemory) -> {
            Known known = inMemory != null || !mayHaveRecord ? inMemory : load(path);
            if (known != null && !sent.isAfter(known.stamp())) {
                return known;
            }
            Attributes before = known == null ? null : known.attributes();
            Attributes attributes = keepSettled(before, answer);
            if (attributes != null) {
                store(path, attributes, sent);
            } else if (before != null) {
                tracking.delete(Table.INODES.key(path));
            }
            replaced.set(known != null
                    && (before != null || known.deniedNanos() > 0)
                    && !Objects.equals(before, attributes));
            return new Known(attributes, sent, false, deniedNanos);
        }));
        if (replaced.get()) {
            onReplaced.accept(path);
        }
        return current;
    }

    /** Our own upload is known to be settled, although a stat in the same second cannot tell. */
    private static @Nullable Attributes keepSettled(@Nullable Attributes known, @Nullable Attributes answer) {
        boolean settled = known != null && answer != null && !known.version().provisional() && known.matches(answer);
        return settled && answer != null ? answer.withVersion(answer.version().settled()) : answer;
    }

    /**
     * Keeps attributes for an outage, but believes neither them nor any reply that is already on its way.
     *
     * @param replacement null to keep those that are there
     */
    void markStale(ObjectPath path, @Nullable Attributes replacement, Stamp now) {
        memory.asMap().compute(path, (key, inMemory) -> {
            Known known = inMemory != null ? inMemory : load(path);
            Attributes attributes = replacement != null || known == null ? replacement : known.attributes();
            if (attributes != null) {
                store(path, attributes, Stamp.NEVER);
            }
            return new Known(attributes, now, true, 0);
        });
    }

    /** Makes memory follow a trimming of the records, or a file that is cached later would have none for an outage. */
    void unloadOlderThan(long nanos) {
        memory.asMap()
                .values()
                .removeIf(known -> known.attributes() != null && known.stamp().nanos() < nanos);
    }

    private void store(ObjectPath path, Attributes attributes, Stamp stamp) {
        tracking.put(
                Table.INODES.key(path), stamp.write().putAttributes(attributes).putText(path.text()));
    }

    private @Nullable Known load(ObjectPath path) {
        Decoder record = tracking.get(Table.INODES.key(path));
        if (record == null) {
            return null;
        }
        Stamp stamp = Stamp.read(record);
        return new Known(record.getAttributes(), stamp, false, 0);
    }
}
