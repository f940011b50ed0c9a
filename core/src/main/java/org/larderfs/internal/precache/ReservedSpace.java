package org.larderfs.internal.precache;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.volume.Volume;

/**
 * The contents that pins and requests keep from eviction, and the space that this commits in each volume. A content
 * counts once however many hold it, whole from the start, and only in the lowest volume that each block goes to.
 */
final class ReservedSpace {
    private static final class Hold {
        private final long[] bytesByVolume;
        private int count;

        Hold(long[] bytesByVolume) {
            this.bytesByVolume = bytesByVolume;
        }
    }

    private final Catalog catalog;
    private final BlockCache blocks;
    private final List<Volume> volumes;
    private final Duration minAge;

    @GuardedBy("this")
    private final Map<Long, Hold> holds = new HashMap<>();

    private final long[] heldBytes;

    ReservedSpace(Catalog catalog, BlockCache blocks, List<Volume> volumes, Duration minAge) {
        this.catalog = catalog;
        this.blocks = blocks;
        this.volumes = volumes;
        this.minAge = minAge;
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

    /** Begins to add up what a request needs. */
    SpaceCheck check() {
        return new SpaceCheck(this, volumes, minAge);
    }

    void release(WarmRequest request) {
        for (int position = 0; position < request.count(); position++) {
            release(request.get(position));
        }
    }

    void release(WarmRequest.Member member) {
        LongStream.of(member.id(), member.masterId())
                .filter(id -> id != WarmRequest.NONE)
                .forEach(this::release);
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

    /** Asking for a content again counts as a use of it. */
    void touch(long id) {
        try (CachedVersion content = catalog.reopen(id)) {
            blocks.touchAll(Objects.requireNonNull(content));
        }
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
