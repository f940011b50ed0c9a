package org.larderfs.internal.precache;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.volume.Volume;

/**
 * The contents that pins and orders keep from eviction, and the space that this commits in each volume. A content
 * counts once however many hold it, whole from the start, and only in the lowest volume that each block goes to.
 */
final class ReservedSpace {
    private static final class Hold {
        final long[] bytesByVolume;
        int count;

        Hold(long[] bytesByVolume) {
            this.bytesByVolume = bytesByVolume;
        }
    }

    private final Catalog catalog;
    private final BlockCache blocks;
    private final List<Volume> volumes;
    private final Map<Long, Hold> holds = new HashMap<>();
    private final long[] heldBytes;

    ReservedSpace(Caches caches) {
        this.catalog = caches.catalog();
        this.blocks = caches.blocks();
        this.volumes = caches.tiers().volumes();
        this.heldBytes = new long[volumes.size()];
    }

    /** Holds a content until a matching {@link #release}. Returns the bytes that this newly commits, by volume. */
    long[] take(CachedVersion content) {
        long[] bytes = footprint(content);
        synchronized (this) {
            Hold hold = holds.computeIfAbsent(content.id(), id -> new Hold(bytes));
            if (++hold.count > 1) {
                return new long[bytes.length];
            }
            Arrays.setAll(heldBytes, i -> heldBytes[i] + bytes[i]);
            catalog.keep(content.id());
            return bytes;
        }
    }

    void release(long id) {
        synchronized (this) {
            Hold hold = Objects.requireNonNull(holds.get(id));
            if (--hold.count > 0) {
                return;
            }
            holds.remove(id);
            Arrays.setAll(heldBytes, i -> heldBytes[i] - hold.bytesByVolume[i]);
            catalog.letGo(id);
        }
        catalog.emptied(id);
        volumes.forEach(volume -> volume.space().replenished());
    }

    synchronized boolean has(long id) {
        return holds.containsKey(id);
    }

    synchronized long bytesIn(int volumeIndex) {
        return heldBytes[volumeIndex];
    }

    synchronized long bytes() {
        return Arrays.stream(heldBytes).sum();
    }

    /** What a content takes in each volume when only its lowest copies are left. */
    long[] footprint(CachedVersion content) {
        long[] bytes = new long[volumes.size()];
        for (int index = 0; index < Block.countFor(content.sizeBytes()); index++) {
            Volume home = homeOf(content, index);
            if (home != null) {
                bytes[volumes.indexOf(home)] += home.slots().charge(Block.lengthOf(index, content.sizeBytes()));
            }
        }
        return bytes;
    }

    /** The lowest volume that has a block or should get it. */
    @Nullable
    Volume homeOf(CachedVersion content, int index) {
        Block block = blocks.find(content, index);
        List<Volume> candidates = new ArrayList<>(block == null ? List.of() : block.volumes());
        candidates.addAll(blocks.placesFor(content, index));
        return candidates.stream()
                .reduce((lowest, next) -> next.isBelow(lowest) ? next : lowest)
                .orElse(null);
    }
}
