package org.larderfs.internal.volume;

import java.util.function.ObjIntConsumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.Hashes;

/**
 * Remembers when evicted data was last used, in eight bytes for each. It has room for several times what the volume
 * holds. Beyond that it forgets at random, because forgetting the oldest would lose all of a long loop. Not
 * thread-safe.
 */
final class Ghosts {
    private static final int PER_RESIDENT = 16;
    private static final int COUNT_MIN = 1 << 17;
    private static final int COUNT_MAX = 1 << 22;
    private static final int BUCKET = 8;

    // From the top, an entry has 20 bits of the identity, 36 of the last use, and 8 for the time since the use before.
    private static final int TAG_SHIFT = 44;
    private static final int TIME_SHIFT = 8;
    private static final long TIME_MASK = (1L << (TAG_SHIFT - TIME_SHIFT)) - 1;
    private static final int GAP_UNKNOWN = 0xff;

    /** A gap is stored as its logarithm to this base, rounded up. */
    private static final double GAP_BASE = 1.12;

    /** {@code earlierMillis} is no later than the use before the last, and 0 if none is known. */
    record PastUses(long lastMillis, long earlierMillis) {}

    private static final int PER_RECORD = 1 << 12;

    private long[] entries = new long[0];
    private boolean unsaved;

    @Nullable
    PastUses recall(long identity, long nowMillis) {
        int at = find(identity);
        if (at < 0) {
            return null;
        }
        // The stored time wraps around in two years.
        long lastMillis = nowMillis - ((nowMillis - (entries[at] >>> TIME_SHIFT)) & TIME_MASK);
        int gap = (int) (entries[at] & GAP_UNKNOWN);
        return new PastUses(
                lastMillis, gap == GAP_UNKNOWN ? 0 : lastMillis - (long) Math.ceil(Math.pow(GAP_BASE, gap)));
    }

    void remember(long identity, long usedAtMillis, int residentCount) {
        int wanted = Integer.highestOneBit(
                (int) Math.max(COUNT_MIN, Math.min(COUNT_MAX, (long) PER_RESIDENT * residentCount)));
        if (wanted > entries.length) {
            growTo(wanted);
        }
        unsaved = true;
        PastUses before = recall(identity, usedAtMillis);
        long gap = before == null
                ? GAP_UNKNOWN
                : (long) Math.ceil(Math.log(Math.max(1, usedAtMillis - before.lastMillis())) / Math.log(GAP_BASE));
        entries[before == null ? placeFor(identity, usedAtMillis) : find(identity)] =
                tagOf(identity) << TAG_SHIFT | (usedAtMillis & TIME_MASK) << TIME_SHIFT | Math.min(gap, GAP_UNKNOWN);
    }

    /** Gives out numbered records of all entries, if any has changed. */
    void save(ObjIntConsumer<Encoder> sink) {
        for (int first = 0; unsaved && first < entries.length; first += PER_RECORD) {
            Encoder record = new Encoder().putInt(entries.length);
            for (int i = 0; i < PER_RECORD; i++) {
                if (entries[first + i] != 0) {
                    record.putByte(i >> Byte.SIZE).putByte(i).putLong(entries[first + i]);
                }
            }
            sink.accept(record, first / PER_RECORD);
        }
        unsaved = false;
    }

    void restore(int number, Decoder record) {
        int count = record.getInt();
        if (entries.length == 0) {
            growTo(count);
        }
        // A kill during a save can leave records of a smaller table.
        while (count == entries.length && record.hasMore()) {
            int at = (record.getByte() & 0xff) << Byte.SIZE | record.getByte() & 0xff;
            entries[number * PER_RECORD + at] = record.getLong();
        }
    }

    /** An entry does not tell which of the new buckets is its own, so it goes into each that could be. */
    private void growTo(int count) {
        long[] old = entries;
        entries = new long[count];
        for (int at = 0; old.length > 0 && at < count; at += old.length) {
            System.arraycopy(old, 0, entries, at, old.length);
        }
    }

    private int find(long identity) {
        for (int i = 0; i < BUCKET && entries.length > 0; i++) {
            if (entries[bucketOf(identity) + i] >>> TAG_SHIFT == tagOf(identity)) {
                return bucketOf(identity) + i;
            }
        }
        return -1;
    }

    private int placeFor(long identity, long chance) {
        for (int at = bucketOf(identity); at < bucketOf(identity) + BUCKET; at++) {
            if (entries[at] == 0) {
                return at;
            }
        }
        return bucketOf(identity) + Math.floorMod(Hashes.mix(identity, chance), BUCKET);
    }

    private int bucketOf(long identity) {
        return (int) identity & (entries.length - BUCKET);
    }

    /** Never 0, which marks an empty place. */
    private static long tagOf(long identity) {
        return Math.max(1, identity >>> TAG_SHIFT);
    }
}
