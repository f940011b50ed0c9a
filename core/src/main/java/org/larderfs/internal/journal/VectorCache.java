package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The vector blobs of all contents. A blob lives in the first volume that the oracle offers. Nothing here fails a read:
 * trouble with a blob is a miss.
 *
 * <p>The monitor covers changes to the index together with those to the files. Reads take no lock.
 */
public final class VectorCache implements Catalog.Holder {
    private static final Logger log = LoggerFactory.getLogger(VectorCache.class);
    private static final long ROOM_WAIT_MILLIS = 2000;

    /** Bounds the index's memory. Beyond it the oldest blob goes. */
    private static final int BLOBS_MAX = 50_000;

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final Origin origin;
    private final ReadCounters counters;
    private final Map<Long, Map<String, Blob>> byContent = new ConcurrentHashMap<>();
    private final Map<BlobFile, Blob> byFile = new LinkedHashMap<>();

    public VectorCache(Tracking tracking, Tiers tiers, Catalog catalog, Origin origin, ReadCounters counters) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.origin = origin;
        this.counters = counters;
    }

    /** Restores the blobs that have records, and deletes those of ours that have none. */
    public synchronized void restore() throws IOException {
        tracking.scan(Table.BLOBS, (key, value) -> {
            long contentId = key.getLong();
            String name = key.getText();
            Blob blob = Blob.restore(this, contentId, name, value, tiers);
            if (blob == null
                    || (blob.volume().isWritable() && blob.file.path().toFile().length() != blob.length)) {
                tracking.delete(Blob.key(contentId, name));
            } else {
                blob.volume().space().restore(Blob.chargeFor(blob.length));
                register(blob);
            }
        });
        for (Volume volume : tiers.volumes()) {
            try {
                ObjectDirectory.forEachIn(
                        volume,
                        directory -> BlobFile.allIn(directory).stream()
                                .filter(file -> !byFile.containsKey(file))
                                .forEach(BlobFile::delete));
            } catch (IOException e) {
                volume.failed(e);
            }
        }
    }

    /** Fills the whole buffer with the chunks' data, if exactly this request has a blob. */
    public boolean read(CachedVersion content, List<Range> chunks, ByteBuffer into) {
        Blob blob = holds(content.id()) ? blobsOf(content.id()).get(BlobFile.nameFor(chunks)) : null;
        if (blob == null || !read(blob, into)) {
            return false;
        }
        blob.touch(true);
        return true;
    }

    private boolean read(Blob blob, ByteBuffer into) {
        try {
            blob.read(into);
            return true;
        } catch (IOException e) {
            if (remove(blob)) {
                counters.damaged();
                log.warn("The vector blob {} was dropped: {}", blob.file.path(), Failures.describe(e));
            }
            return false;
        }
    }

    /** Checks a content's blobs, drops the damaged ones, and returns how many those were. */
    public int verify(CachedVersion content) {
        return (int) blobsOf(content.id()).values().stream()
                .filter(blob -> !read(blob, ByteBuffer.allocate(blob.length)))
                .count();
    }

    /** The data in a content's blobs. */
    public long bytesOf(CachedVersion content) {
        return blobsOf(content.id()).values().stream()
                .mapToLong(blob -> blob.length)
                .sum();
    }

    /** The contents that have blobs: a live view. */
    public LongStream contentIds() {
        return byContent.keySet().stream().mapToLong(Long::longValue);
    }

    /** Keeps validated data, which fills the buffer, if there is room. */
    public void store(CachedVersion content, List<Range> chunks, ByteBuffer data) {
        String name = BlobFile.nameFor(chunks);
        ObjectPath path = content.originRef().path();
        int checksum = Blob.checksumOf(content.id(), name, data);
        try {
            String directory = ObjectDirectory.nameFor(origin.url(path));
            for (Volume volume : tiers.placesFor(new Oracle.Subject(path, content.sizeBytes(), directory.hashCode()))) {
                BlobFile file = new BlobFile(new ObjectDirectory(volume, directory), name);
                if (!file.isForeign() && volume.space().reserve(Blob.chargeFor(data.limit()), ROOM_WAIT_MILLIS)) {
                    place(new Blob(this, content.id(), file, data.limit(), checksum), data);
                    return;
                }
            }
        } catch (IOException e) {
            log.debug("No vector blob for {}: {}", path, Failures.describe(e));
        }
    }

    /** Takes over the space that has been reserved for the blob. */
    private synchronized void place(Blob blob, ByteBuffer data) throws IOException {
        // These are of another version, or of a reader who was quicker.
        remove(byFile.get(blob.file));
        remove(blobsOf(blob.contentId).get(blob.file.name()));
        if (byFile.size() >= BLOBS_MAX) {
            remove(byFile.values().iterator().next());
        }
        try {
            blob.file.write(data);
        } catch (IOException e) {
            blob.file.delete();
            blob.volume().space().release(Blob.chargeFor(blob.length));
            throw e;
        }
        register(blob);
        save(blob);
    }

    private void register(Blob blob) {
        blob.volume().policy().add(blob, Blob.chargeFor(blob.length), blob.first);
        byFile.put(blob.file, blob);
        byContent
                .computeIfAbsent(blob.contentId, id -> new ConcurrentHashMap<>())
                .put(blob.file.name(), blob);
    }

    synchronized void save(Blob blob) {
        if (byFile.get(blob.file) == blob) {
            tracking.put(Blob.key(blob.contentId, blob.file.name()), blob.record());
        }
    }

    /** Returns false if the blob was gone already. */
    synchronized boolean remove(@Nullable Blob blob) {
        if (blob == null || !byFile.remove(blob.file, blob)) {
            return false;
        }
        blob.file.delete();
        tracking.delete(Blob.key(blob.contentId, blob.file.name()));
        blob.volume().policy().remove(blob);
        blob.volume().space().release(Blob.chargeFor(blob.length));
        Map<String, Blob> siblings = blobsOf(blob.contentId);
        siblings.remove(blob.file.name());
        if (siblings.isEmpty()) {
            byContent.remove(blob.contentId);
            catalog.emptied(blob.contentId);
        }
        return true;
    }

    private Map<String, Blob> blobsOf(long contentId) {
        return byContent.getOrDefault(contentId, Map.of());
    }

    @Override
    public boolean holds(long id) {
        return byContent.containsKey(id);
    }

    @Override
    public void drop(long id) {
        blobsOf(id).values().forEach(this::remove);
    }
}
