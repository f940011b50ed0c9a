package org.larderfs.internal.volume;

/**
 * A resident of a volume: clean data that takes space and may be evicted. It is a replica of a block, of a journal or
 * of a blob. Its use is noted in a row of the policy's table, not in this object, so a block needs an object only while
 * somebody deals with it.
 */
public abstract class Evictable {
    private final Volume volume;
    private int row;

    /** For data in a slot. */
    protected Evictable(Volume volume, int slot) {
        this.volume = volume;
        this.row = slot;
    }

    /** For data in a file of its own. It gets its row when the policy takes it. */
    protected Evictable(Volume volume) {
        this(volume, ResidentTable.NO_ROW);
    }

    /** The same number for the same part of the same path, also when it comes back after an eviction. */
    public abstract long identity();

    /** Whether this must stay for now, whatever the policy thinks. */
    public boolean isSpared() {
        return false;
    }

    /** Whether space is reserved for this data, here or a tier below. */
    public boolean isKept() {
        return false;
    }

    /** Whether this was fetched for a reader who is about to come for it, or for the rest of it. */
    public boolean isAwaited() {
        return false;
    }

    /** Frees the space, first moving the data down a tier if that is wanted. Returns false if it has to stay. */
    public abstract boolean evict();

    /** Frees the space, and the data is gone from this volume. */
    public abstract void discard();

    /** Writes the record again, with the present usage. */
    protected abstract void save();

    public final Volume volume() {
        return volume;
    }

    /** Notes a read. Only one that is not part of the previous visit shows that the data is worth keeping. */
    public final void touch(boolean reuse) {
        volume.policy().touch(this, reuse);
    }

    /** Its space, as the policy knows it. */
    public final long bytes() {
        return table().bytes(row);
    }

    public final long usedAtMillis() {
        return table().usedAtMillis(row);
    }

    public final Usage usage() {
        return new Usage(usedAtMillis(), table().uses(row), table().standing(row) == Standing.ESTABLISHED);
    }

    /** Whether this was fetched on a guess, and nobody has read any of it. */
    public final boolean isGuess() {
        return table().standing(row) == Standing.GUESSED;
    }

    /** How much of what was fetched for a reader is still to be read. A hint. */
    public final int unreadBytes() {
        return table().unreadBytes(row);
    }

    public final void addUnreadBytes(int bytes) {
        table().addUnreadBytes(row, bytes);
    }

    final int row() {
        return row;
    }

    final void assignRow(int assigned) {
        row = assigned;
    }

    private ResidentTable table() {
        return volume.policy().table();
    }
}
