package org.larderfs.internal.metadata;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** The last known attributes of each path: all of them in the tracking data, the recent ones in memory too. */
final class AttributeTable {
    private static final long MEMORY_BYTES_MAX = 16 << 20;
    private static final int ENTRY_BYTES = 360;

    /**
     * What is known of a path.
     *
     * @param attributes null for a path that is gone. That is never an answer; it only keeps older replies out.
     * @param doubted whether something has contradicted the attributes since
     */
    record Entry(@Nullable Attributes attributes, Freshness.Stamp stamp, boolean doubted) {}

    private final Cache<ObjectPath, Entry> memory;
    private final Tracking tracking;
    private final Consumer<ObjectPath> onReplaced;

    /** @param onReplaced hears of each path whose known attributes have given way to different ones */
    AttributeTable(Tracking tracking, Duration veryOld, Consumer<ObjectPath> onReplaced) {
        this.onReplaced = onReplaced;
        this.tracking = tracking;
        this.memory = Caffeine.newBuilder()
                .executor(Runnable::run)
                .maximumWeight(MEMORY_BYTES_MAX)
                .weigher((ObjectPath path, Entry entry) ->
                        ENTRY_BYTES + path.text().length())
                .expireAfterWrite(veryOld)
                .build();
    }

    @Nullable
    Entry get(ObjectPath path) {
        Entry entry = memory.getIfPresent(path);
        return entry != null ? entry : memory.asMap().computeIfAbsent(path, this::load);
    }

    /** Stores an answer unless one to a later request is there, and returns whichever is there afterwards. */
    Entry offer(ObjectPath path, @Nullable Attributes answer, Freshness.Stamp sent) {
        AtomicBoolean replaced = new AtomicBoolean();
        Entry current = Objects.requireNonNull(memory.asMap().compute(path, (key, inMemory) -> {
            Entry known = inMemory != null ? inMemory : load(path);
            if (known != null && !sent.isAfter(known.stamp())) {
                return known;
            }
            Attributes attributes = keepSettled(known == null ? null : known.attributes(), answer);
            if (attributes != null) {
                tracking.put(Table.INODES.key(path), sent.write().putAttributes(attributes));
            } else if (known != null && known.attributes() != null) {
                tracking.delete(Table.INODES.key(path));
            }
            replaced.set(known != null
                    && known.attributes() != null
                    && !known.attributes().equals(attributes));
            return new Entry(attributes, sent, false);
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

    /** Keeps the attributes for an outage, but believes neither them nor any reply that is already on its way. */
    void doubt(ObjectPath path, Freshness.Stamp now) {
        memory.asMap().compute(path, (key, inMemory) -> {
            Entry known = inMemory != null ? inMemory : load(path);
            Attributes attributes = known == null ? null : known.attributes();
            if (attributes != null) {
                tracking.put(
                        Table.INODES.key(path), Freshness.Stamp.NEVER.write().putAttributes(attributes));
            }
            return new Entry(attributes, now, true);
        });
    }

    private @Nullable Entry load(ObjectPath path) {
        Decoder record = tracking.get(Table.INODES.key(path));
        if (record == null) {
            return null;
        }
        Freshness.Stamp stamp = Freshness.Stamp.read(record);
        return new Entry(record.getAttributes(), stamp, false);
    }
}
