package org.larderfs.internal.volume;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;

/**
 * Clean data that takes space in a volume and may be evicted: a copy of a block, a journal or a blob.
 *
 * <p>Hits update the usage without a lock. A lost update costs the policy one hint and nothing else.
 */
public abstract class Evictable {
    public static final int USES_MAX = 3;

    private final Volume volume;
    private long usedAtMillis;
    private byte uses;
    private boolean established;
    private boolean unsaved;

    // Guarded by the volume's replacement policy.
    long queuedBytes;

    @Nullable
    EvictionQueue queue;

    @Nullable
    Evictable previous;

    @Nullable
    Evictable next;

    protected Evictable(Volume volume) {
        this.volume = volume;
        this.usedAtMillis = volume.clock().epochMillis();
    }

    /** The same number for the same data, also when it comes back after an eviction. */
    public abstract long identity();

    /** Whether this must stay for now, whatever the policy thinks. Cheap, and takes no lock. */
    public abstract boolean isSpared();

    /** Whether space is reserved for this data, here or a tier below. */
    public boolean isKept() {
        return false;
    }

    /** Whether this was fetched ahead of a reader who is about to come for it. */
    public boolean isAwaited() {
        return false;
    }

    /** Frees the space, first moving the data down a tier if that is wanted. Returns false if it has to stay. */
    public abstract boolean evict();

    /** Nobody has used this for too long. */
    public void expire() {
        discard();
    }

    /** Frees the space, and the data is gone from this volume. */
    public abstract void discard();

    /** Writes the record again, with the present usage. */
    protected abstract void save();

    public final Volume volume() {
        return volume;
    }

    /** Notes a read. Only one that is not part of the previous visit shows that the data is worth keeping. */
    public final void touch(boolean reuse) {
        usedAtMillis = volume.clock().epochMillis();
        if (reuse && uses < USES_MAX) {
            uses++;
        }
        unsaved = true;
    }

    /** Its space, as the policy knows it. */
    public final long bytes() {
        return queuedBytes;
    }

    public final long usedAtMillis() {
        return usedAtMillis;
    }

    public final int uses() {
        return uses;
    }

    /** Whether the data has proved itself by being used again. */
    public final boolean isEstablished() {
        return established;
    }

    /** For the policy: marks the data as established, with so many uses to its credit. */
    public final void establish(int credit) {
        established = true;
        uses = (byte) credit;
        unsaved = true;
    }

    public final void saveUsage() {
        if (unsaved) {
            unsaved = false;
            save();
        }
    }

    protected final Encoder putUsage(Encoder record) {
        return record.putLong(usedAtMillis).putByte(uses).putFlag(established);
    }

    protected static void skipUsage(Decoder record) {
        record.getLong();
        record.getByte();
        record.getFlag();
    }

    protected final void restoreUsage(Decoder record) {
        usedAtMillis = record.getLong();
        uses = (byte) record.getByte();
        established = record.getFlag();
    }
}
