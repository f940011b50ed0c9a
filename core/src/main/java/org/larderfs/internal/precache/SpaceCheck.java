package org.larderfs.internal.precache;

import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.util.Sizes;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Space;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Adds up what one request needs, and says whether that fits beside all that cannot be evicted. Evicts nothing. */
final class SpaceCheck {
    private final ReservedSpace reserved;
    private final List<Volume> volumes;
    private final Duration minAge;
    private final long[] heldBytes;
    private final long[] excessBytes;

    SpaceCheck(ReservedSpace reserved, List<Volume> volumes, Duration minAge) {
        this.reserved = reserved;
        this.volumes = volumes;
        this.minAge = minAge;
        this.heldBytes = new long[volumes.size()];
        this.excessBytes = new long[volumes.size()];
    }

    /** Takes a hold, which the caller must release. */
    void hold(CachedVersion content) {
        long[] more = reserved.take(content);
        Arrays.setAll(heldBytes, i -> heldBytes[i] + more[i]);
    }

    /** Whether the refusal is certain already. Further files are then only {@linkplain #count counted}. */
    boolean isHopeless() {
        return IntStream.range(0, volumes.size()).anyMatch(i -> heldBytes[i] > Math.max(0, roomIn(i)));
    }

    /** Counts a file for the figures of the refusal, in the lowest of the volumes that it would go to. */
    void count(List<Volume> places, long sizeBytes) {
        if (!places.isEmpty()) {
            excessBytes[volumes.indexOf(places.get(places.size() - 1))] += SlotFile.pages(sizeBytes);
        }
    }

    void requireRoom(String what) throws LarderException {
        for (int i = 0; i < volumes.size(); i++) {
            long needed = heldBytes[i] + excessBytes[i];
            Space space = volumes.get(i).space();
            long room = roomIn(i);
            long young = needed == 0 || needed <= room - space.usedBytes() ? 0 : youngBytes(volumes.get(i));
            if (needed > Math.max(0, room - young)) {
                throw new LarderException(
                        Reason.NO_SPACE,
                        what + " needs " + Sizes.format(needed) + " in "
                                + volumes.get(i).directory()
                                + ", which has room for " + Sizes.format(Math.max(0, room - young)) + " (of "
                                + Sizes.format(space.sizeBytes())
                                + part(reserved.bytesIn(i) - heldBytes[i], "pinned or reserved")
                                + part(space.dirtyBytes(), "not uploaded yet")
                                + part(young, "used within --min-age")
                                + part(space.sizeBytes() - space.limitBytes(), "not free on its disk")
                                + part(space.limitBytes() - space.steadyBytes(), "kept free")
                                + "); evict something, or give the cache more space");
            }
        }
    }

    private long roomIn(int index) {
        Space space = volumes.get(index).space();
        return space.steadyBytes() - space.dirtyBytes() - (reserved.bytesIn(index) - heldBytes[index]);
    }

    private long youngBytes(Volume volume) {
        if (minAge.isZero()) {
            return 0;
        }
        long now = volume.clock().epochMillis();
        return volume.policy()
                .residents()
                .filter(resident -> now - resident.usedAtMillis() < minAge.toMillis() && !resident.isKept())
                .mapToLong(Evictable::bytes)
                .sum();
    }

    private static String part(long bytes, String why) {
        return bytes <= 0 ? "" : ", " + Sizes.format(bytes) + " is " + why;
    }
}
