package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tier.Copier;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.TierWalk;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The vector blobs of all contents, in tiers. A blob is read, copied and moved down by the oracle's answers, as a block
 * is. Nothing here fails a read: trouble with a blob is a miss.
 */
public final class VectorCache implements Catalog.Holder {
    private static final Logger log = LoggerFactory.getLogger(VectorCache.class);

    private record BlobCopy(VectorCache cache, long contentId, String name, List<Volume> targets)
            implements Copier.Copy {
        @Override
        public void make() {
            cache.copy(contentId, name, targets);
        }
    }

    private final Tiers tiers;
    private final Catalog catalog;
    private final Origin origin;
    private final BlobStore store;

    public VectorCache(Tracking tracking, Tiers tiers, Catalog catalog, Origin origin, ReadCounters counters) {
        this.tiers = tiers;
        this.catalog = catalog;
        this.origin = origin;
        this.store = new BlobStore(tracking, tiers, catalog, counters, this::moveDown);
    }

    public void restore() throws IOException {
        store.restore();
    }

    /** Fills the whole buffer with the chunks' data, if exactly this request has a blob. */
    public boolean read(CachedVersion content, List<Range> chunks, ByteBuffer into) {
        List<Blob> replicas =
                holds(content.id()) ? store.replicasOf(content.id(), BlobFile.nameFor(chunks)) : List.of();
        if (replicas.isEmpty()) {
            return false;
        }
        BlobFile first = replicas.get(0).file();
        TierWalk walk = TierWalk.over(consult(content, first.directory().name(), replicas), verdict -> {
            Blob blob = replicaIn(replicas, verdict.volume());
            return blob != null && store.read(blob, into);
        });
        if (walk.provider() == null) {
            return false;
        }
        replicas.forEach(blob -> blob.touch(true));
        requestCopy(content, first.name(), walk.volumesToWrite());
        return true;
    }

    /** Keeps validated data, which fills the buffer, if there is room. Further tiers get it later. */
    public void store(CachedVersion content, List<Range> chunks, ByteBuffer data) {
        String name = BlobFile.nameFor(chunks);
        String directory = directoryName(content);
        List<Volume> places =
                directory == null ? List.of() : TierWalk.asForAMiss(consult(content, directory, List.of()));
        for (int i = 0; i < places.size(); i++) {
            if (write(content, places.get(i), name, data, null)) {
                requestCopy(content, name, places.subList(i + 1, places.size()));
                return;
            }
        }
    }

    private boolean write(CachedVersion content, Volume volume, String name, ByteBuffer data, @Nullable Usage usage) {
        String directory = directoryName(content);
        return directory != null
                && store.write(content.id(), new BlobFile(new ObjectDirectory(volume, directory), name), data, usage);
    }

    private void requestCopy(CachedVersion content, String name, List<Volume> targets) {
        if (!targets.isEmpty()) {
            tiers.copier().request(new BlobCopy(this, content.id(), name, List.copyOf(targets)));
        }
    }

    private void copy(long contentId, String name, List<Volume> targets) {
        try (CachedVersion content = catalog.reopen(contentId)) {
            for (Blob source : store.replicasOf(contentId, name)) {
                ByteBuffer data = ByteBuffer.allocate(source.length());
                if (content != null && store.read(source, data)) {
                    targets.forEach(target -> write(content, target, name, data, null));
                    return;
                }
            }
        }
    }

    /** Copies a blob that no lower tier has to the first lower one that the oracle lets take it. */
    private void moveDown(Blob blob) {
        Volume from = blob.volume();
        List<Blob> replicas = store.replicasOf(blob.contentId(), blob.file().name());
        if (tiers.isLowest(from)
                || replicas.stream().anyMatch(other -> other.volume().isBelow(from))) {
            return;
        }
        try (CachedVersion content = catalog.reopen(blob.contentId())) {
            ByteBuffer data = ByteBuffer.allocate(blob.length());
            if (content == null || !store.read(blob, data)) {
                return;
            }
            List<Oracle.Verdict> verdicts =
                    consult(content, blob.file().directory().name(), replicas);
            for (Volume target : TierWalk.asForAMiss(verdicts)) {
                if (target.isBelow(from) && write(content, target, blob.file().name(), data, blob.usage())) {
                    return;
                }
            }
        }
    }

    private List<Oracle.Verdict> consult(CachedVersion content, String directory, List<Blob> replicas) {
        return tiers.consult(
                new Oracle.Subject(content.originRef().path(), content.sizeBytes(), directory.hashCode()),
                volume -> replicaIn(replicas, volume) != null);
    }

    private static @Nullable Blob replicaIn(List<Blob> replicas, @Nullable Volume volume) {
        return replicas.stream()
                .filter(blob -> blob.volume() == volume)
                .findAny()
                .orElse(null);
    }

    private @Nullable String directoryName(CachedVersion content) {
        try {
            return ObjectDirectory.nameFor(origin.url(content.originRef().path()));
        } catch (IOException e) {
            log.debug("No vector blob for {}: {}", content.originRef().path(), Failures.describe(e));
            return null;
        }
    }

    /** Checks every replica of a content's blobs, drops the damaged ones, and returns how many those were. */
    public int verify(CachedVersion content) {
        return (int) allOf(content.id()).stream()
                .filter(blob -> !store.read(blob, ByteBuffer.allocate(blob.length())))
                .count();
    }

    /** The data in a content's blobs. A blob counts once, in however many tiers it is. */
    public long bytesOf(CachedVersion content) {
        return store.blobsOf(content.id()).stream()
                .mapToLong(replicas -> replicas.get(0).length())
                .sum();
    }

    /** What each volume has of a content's blobs. */
    public Map<Volume, Long> bytesByVolume(CachedVersion content) {
        Map<Volume, Long> byVolume = new LinkedHashMap<>();
        allOf(content.id()).forEach(blob -> byVolume.merge(blob.volume(), (long) blob.length(), Long::sum));
        return byVolume;
    }

    private List<Blob> allOf(long contentId) {
        return store.blobsOf(contentId).stream().flatMap(Collection::stream).toList();
    }

    /** The contents that have blobs: a live view. */
    public LongStream contentIds() {
        return store.contentIds();
    }

    @Override
    public boolean holds(long id) {
        return !store.blobsOf(id).isEmpty();
    }

    @Override
    public void drop(long id) {
        allOf(id).forEach(store::remove);
    }
}
