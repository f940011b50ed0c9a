package org.larderfs.internal.metadata;

import java.util.function.LongPredicate;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;

/**
 * The inode numbers that programs see. A number is a hash of the name and of its directory's number, so most files
 * need no record to have the same one after a remount. Only the exceptions are stored: a file that was renamed and took
 * its number along, and a file whose own number was taken. A renamed directory needs one record for its whole tree.
 *
 * <p>A file with several names has a hash of its id instead, or a record of the number that it had before it got its
 * second name or its present id.
 *
 * <p>The caller keeps the calls apart.
 */
public final class InodeNumbers {
    public static final long ROOT = 1;

    /** Is there once any exception has been stored. Until then no lookup needs to read the tracking data. */
    private static final byte[] IN_USE_KEY = Table.INODE_NUMBERS.key().toBytes();

    private final Tracking tracking;
    private boolean inUse;

    public InodeNumbers(Tracking tracking) {
        this.tracking = tracking;
        this.inUse = tracking.get(IN_USE_KEY) != null;
    }

    /**
     * The number of the file that has this name.
     *
     * @param isHeld whether some other file that is still open shows that number
     */
    public long of(long directory, String name, LongPredicate isHeld) {
        long natural = hash(directory, name);
        long stored = stored(natural);
        if (stored != 0 && !isHeld.test(stored)) {
            return stored;
        }
        long number = natural;
        while (isHeld.test(number) || (inUse && tracking.get(takenKey(number)) != null)) {
            number = inRange(Hashes.mix(number, 1));
        }
        store(new Batch(), natural, number);
        return number;
    }

    /** The number of a file that has several names. */
    public long ofLinked(long fileId) {
        Decoder record = inUse ? tracking.get(fileKey(fileId)) : null;
        return record != null ? record.getLong() : inRange(fileId);
    }

    /** A file with several names keeps this number. */
    public void linked(long fileId, long number) {
        Batch batch = new Batch().put(fileKey(fileId), new Encoder().putLong(number));
        tracking.stage(batch.put(takenKey(number), new Encoder()).put(IN_USE_KEY, new Encoder()));
        inUse = true;
    }

    /** No file with several names has this id any more. */
    public void unlinked(long fileId) {
        Decoder record = inUse ? tracking.get(fileKey(fileId)) : null;
        if (record != null) {
            tracking.stage(new Batch().delete(fileKey(fileId)).delete(takenKey(record.getLong())));
        }
    }

    /** Gives a name the number that another had, in place of its own. */
    public void renamed(long number, long fromDirectory, String fromName, long toDirectory, String toName) {
        Batch batch = new Batch();
        erase(batch, hash(fromDirectory, fromName));
        store(batch, hash(toDirectory, toName), number);
    }

    public void removed(long directory, String name) {
        long natural = hash(directory, name);
        store(new Batch(), natural, natural);
    }

    private void store(Batch batch, long natural, long number) {
        if (!inUse && number == natural) {
            return;
        }
        erase(batch, natural);
        if (number != natural) {
            batch.put(nameKey(natural), new Encoder().putLong(number)).put(takenKey(number), new Encoder());
            batch.put(IN_USE_KEY, new Encoder());
            inUse = true;
        }
        tracking.stage(batch);
    }

    private void erase(Batch batch, long natural) {
        long stored = stored(natural);
        if (stored != 0) {
            batch.delete(nameKey(natural)).delete(takenKey(stored));
        }
    }

    /** 0 where the name has no record. */
    private long stored(long natural) {
        Decoder record = inUse ? tracking.get(nameKey(natural)) : null;
        return record == null ? 0 : record.getLong();
    }

    private static byte[] nameKey(long natural) {
        return Table.INODE_NUMBERS.key().putByte(0).putLong(natural).toBytes();
    }

    private static byte[] takenKey(long number) {
        return Table.INODE_NUMBERS.key().putByte(1).putLong(number).toBytes();
    }

    private static byte[] fileKey(long fileId) {
        return Table.INODE_NUMBERS.key().putByte(2).putLong(fileId).toBytes();
    }

    /** FNV-1a. Backup programs remember these numbers, so it never changes. */
    private static long hash(long directory, String name) {
        long hash = Long.rotateLeft(directory * 0x9E3779B97F4A7C15L, 31);
        for (byte b : Names.toBytes(name)) {
            hash = (hash ^ (b & 0xFF)) * 0x100000001B3L;
        }
        return inRange(hash);
    }

    private static long inRange(long hash) {
        return Math.max(ROOT + 1, hash & Long.MAX_VALUE);
    }
}
