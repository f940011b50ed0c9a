package org.larderfs.internal.journal;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Knows the blob files of all volumes: writes them, reads them checked, and deletes them. The monitor covers changes to
 * the index together with those to the files and records. Reads take no lock.
 */
final class BlobStore {
    private static final Logger log = LoggerFactory.getLogger(BlobStore.class);
    private static final long ROOM_WAIT_MILLIS = 2000;

    /** Bounds the index's memory. Beyond it the oldest file goes. */
    private static final int FILES_MAX = 50_000;

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final ReadCounters counters;
    private final Consumer<Blob> beforeEviction;

    /** For each content and name, the replicas. */
    private final Map<Long, Map<String, List<Blob>>> byContent = new ConcurrentHashMap<>();

    @GuardedBy("this")
    private final Map<BlobFile, Blob> byFile = new LinkedHashMap<>();

    BlobStore(Tracking tracking, Tiers tiers, Catalog catalog, ReadCounters counters, Consumer<Blob> beforeEviction) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.counters = counters;
        this.beforeEviction = beforeEviction;
    }

    /** Restores the blobs that have records, and deletes those of ours that have none. */
    void restore() throws IOException {
        Batch changes = new Batch();
        tracking.scan(Table.BLOBS, (key, value) -> {
            long contentId = key.getLong();
            String name = key.getText();
            // Format 1 had one replica, and no volume in the key.
            boolean oldKey = !key.hasMore();
            Blob blob = Blob.restore(this, contentId, name, value, tiers);
            boolean whole = blob != null
                    && (!blob.volume().isWritable()
                            || blob.file().path().toFile().length() == blob.length());
            if (oldKey || !whole) {
                changes.delete(
                        oldKey ? Blob.keyStart(contentId, name).toBytes() : Blob.key(contentId, name, key.getInt()));
            }
            if (blob != null && whole) {
                blob.volume().space().restore(blob.charge());
                blob.volume().policy().add(blob, blob.charge(), Usage.read(value));
                register(blob);
                if (oldKey) {
                    changes.put(blob.key(), blob.record());
                }
            }
        });
        tracking.apply(changes);
        for (Volume volume : tiers.volumes()) {
            try {
                ObjectDirectory.forEachIn(
                        volume, directory -> BlobFile.allIn(directory).forEach(this::deleteIfUnknown));
            } catch (IOException e) {
                volume.failed(e);
            }
        }
    }

    private synchronized void deleteIfUnknown(BlobFile file) {
        if (!byFile.containsKey(file)) {
            file.delete();
        }
    }

    List<Blob> replicasOf(long contentId, String name) {
        return byContent.getOrDefault(contentId, Map.of()).getOrDefault(name, List.of());
    }

    /** The replicas of each of a content's blobs. */
    Collection<List<Blob>> blobsOf(long contentId) {
        return byContent.getOrDefault(contentId, Map.of()).values();
    }

    LongStream contentIds() {
        return byContent.keySet().stream().mapToLong(Long::longValue);
    }

    /** Fills the whole buffer with checked bytes. A blob that fails is dropped. */
    boolean read(Blob blob, ByteBuffer into) {
        try {
            blob.read(into);
            return true;
        } catch (IOException e) {
            if (remove(blob)) {
                counters.damaged();
                log.warn("The vector blob {} was dropped: {}", blob.file().path(), Failures.describe(e));
            }
            return false;
        }
    }

    /**
     * Returns whether the file's volume has the blob afterwards.
     *
     * @param usage that of the replica which this one replaces, if there is one
     */
    boolean write(long contentId, BlobFile file, ByteBuffer data, @Nullable Usage usage) {
        Blob blob = Blob.of(this, contentId, file, data);
        if (isInVolume(blob)) {
            return true;
        }
        if (!blob.volume().isWritable()
                || file.isForeign()
                || !blob.volume().space().reserve(blob.charge(), ROOM_WAIT_MILLIS)) {
            return false;
        }
        boolean placed = false;
        try {
            placed = place(blob, data, usage);
        } catch (IOException e) {
            log.debug("No vector blob at {}: {}", file.path(), Failures.describe(e));
        } finally {
            if (!placed) {
                blob.volume().space().release(blob.charge());
            }
        }
        return placed || isInVolume(blob);
    }

    private boolean isInVolume(Blob blob) {
        return replicasOf(blob.contentId(), blob.file().name()).stream()
                .anyMatch(other -> other.volume() == blob.volume());
    }

    /** Returns false if another reader was quicker. */
    private synchronized boolean place(Blob blob, ByteBuffer data, @Nullable Usage usage) throws IOException {
        if (isInVolume(blob)) {
            return false;
        }
        Blob otherVersion = byFile.get(blob.file());
        if (otherVersion != null) {
            remove(otherVersion);
        }
        if (byFile.size() >= FILES_MAX) {
            remove(byFile.values().iterator().next());
        }
        try {
            blob.file().write(data);
        } catch (IOException e) {
            blob.file().delete();
            throw e;
        }
        blob.volume().policy().add(blob, blob.charge(), usage);
        register(blob);
        save(blob);
        return true;
    }

    private synchronized void register(Blob blob) {
        byFile.put(blob.file(), blob);
        byContent
                .computeIfAbsent(blob.contentId(), id -> new ConcurrentHashMap<>())
                .merge(
                        blob.file().name(),
                        List.of(blob),
                        (some, more) ->
                                Stream.concat(some.stream(), more.stream()).toList());
    }

    synchronized void save(Blob blob) {
        if (byFile.get(blob.file()) == blob) {
            tracking.put(blob.key(), blob.record());
        }
    }

    void evict(Blob blob) {
        beforeEviction.accept(blob);
        if (remove(blob)) {
            blob.volume().countEvicted(blob.charge());
        }
    }

    /** Returns false if the blob was gone already. */
    synchronized boolean remove(Blob blob) {
        if (!byFile.remove(blob.file(), blob)) {
            return false;
        }
        blob.file().delete();
        tracking.delete(blob.key());
        blob.volume().policy().remove(blob);
        blob.volume().space().release(blob.charge());
        Map<String, List<Blob>> siblings = byContent.getOrDefault(blob.contentId(), Map.of());
        siblings.computeIfPresent(blob.file().name(), (name, replicas) -> {
            List<Blob> others = replicas.stream().filter(other -> other != blob).toList();
            return others.isEmpty() ? null : others;
        });
        if (siblings.isEmpty()) {
            byContent.remove(blob.contentId());
            catalog.emptied(blob.contentId());
        }
        return true;
    }
}
