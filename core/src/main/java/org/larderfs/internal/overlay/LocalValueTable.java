package org.larderfs.internal.overlay;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;

/** Stores {@link LocalValues} by path or, for a file with several names, by its id. The recent ones are in memory. */
final class LocalValueTable {
    private static final int MEMORY_ENTRIES_MAX = 30_000;
    private static final int KEY_LEVELS_MAX = 100;

    private final Tracking tracking;
    private final Shelf<ObjectPath> byPath;
    private final Shelf<Long> byFile;

    LocalValueTable(Tracking tracking) {
        this.tracking = tracking;
        this.byPath = new Shelf<>(Table.META.key("local-attributes"));
        this.byFile = new Shelf<>(Table.META.key("linked-attributes"));
    }

    @Nullable
    LocalValues at(ObjectPath path) {
        return byPath.get(path, () -> key(path));
    }

    @Nullable
    LocalValues ofFile(long fileId) {
        return fileId == 0 ? null : byFile.get(fileId, () -> Table.LINKED_ATTRIBUTES.key(fileId));
    }

    /** Null removes the record. */
    void put(ObjectPath path, @Nullable LocalValues values) {
        if (values != null || at(path) != null) {
            byPath.put(path, key(path), values, path);
        }
    }

    /** Null removes the record. */
    void putForFile(long fileId, @Nullable LocalValues values) {
        if (values != null || ofFile(fileId) != null) {
            byFile.put(fileId, Table.LINKED_ATTRIBUTES.key(fileId), values, ObjectPath.ROOT);
        }
    }

    /** Moves what is kept for a directory and everything below it. */
    void moveTree(ObjectPath from, ObjectPath to) throws IOException {
        if (!byPath.inUse) {
            return;
        }
        tracking.sync();
        tracking.scan(prefix(from).toBytes(), (key, record) -> {
            LocalValues.Located found = LocalValues.read(record);
            if (found.path().isWithin(from)) {
                put(found.path().moved(from, to), found.values());
                put(found.path(), null);
            }
        });
    }

    /** A hash of each name in turn, so that a tree's records share a prefix. */
    private static Encoder prefix(ObjectPath path) {
        Encoder key = Table.LOCAL_ATTRIBUTES.key();
        if (!path.isRoot()) {
            Arrays.stream(path.text().split("/")).limit(KEY_LEVELS_MAX).forEach(name -> key.putInt(name.hashCode()));
        }
        return key;
    }

    private static byte[] key(ObjectPath path) {
        return prefix(path)
                .putBytes(Arrays.copyOf(Hashes.sha256(Names.toBytes(path.text())), 16))
                .toBytes();
    }

    /** The records under one kind of key. Until the first is stored, looking for one costs nothing. */
    private final class Shelf<K> {
        private final byte[] inUseKey;
        private final Cache<K, Optional<LocalValues>> memory = Caffeine.newBuilder()
                .executor(Runnable::run)
                .maximumSize(MEMORY_ENTRIES_MAX)
                .build();
        private volatile boolean inUse;

        Shelf(byte[] inUseKey) {
            this.inUseKey = inUseKey;
            this.inUse = tracking.get(inUseKey) != null;
        }

        @Nullable
        LocalValues get(K subject, Supplier<byte[]> key) {
            return !inUse
                    ? null
                    : memory.get(
                                    subject,
                                    missing -> Optional.ofNullable(tracking.get(key.get()))
                                            .map(record ->
                                                    LocalValues.read(record).values()))
                            .orElse(null);
        }

        void put(K subject, byte[] key, @Nullable LocalValues values, ObjectPath path) {
            Batch batch = inUse ? new Batch() : new Batch().put(inUseKey, new Encoder());
            memory.asMap().compute(subject, (same, before) -> {
                tracking.stage(values == null ? batch.delete(key) : batch.put(key, values.write(path)));
                return Optional.ofNullable(values);
            });
            inUse = true;
        }
    }
}
