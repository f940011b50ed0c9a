package org.larderfs.internal.metadata;

import java.util.OptionalLong;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/**
 * The change times and access times that differ from a file's mtime, by inode number. The origin's own are of no use,
 * because each upload and each read by the cache moves them. The caller keeps the calls apart.
 */
public final class InodeTimes {
    /** Is there once any record has been stored. Until then no lookup needs to read the tracking data. */
    private static final byte[] IN_USE_KEY = Table.INODE_TIMES.key().toBytes();

    /**
     * @param changedNanos when a program last changed the file's attributes or names through a mount
     * @param accessedNanos the access time, if a program has set one
     */
    public record OtherTimes(long changedNanos, OptionalLong accessedNanos) {
        public static final OtherTimes NONE = new OtherTimes(Long.MIN_VALUE, OptionalLong.empty());

        public long ctimeNanos(long mtimeNanos) {
            return Math.max(changedNanos, mtimeNanos);
        }

        public long atimeNanos(long mtimeNanos) {
            return accessedNanos.orElse(mtimeNanos);
        }
    }

    private final Tracking tracking;
    private boolean inUse;

    public InodeTimes(Tracking tracking) {
        this.tracking = tracking;
        this.inUse = tracking.get(IN_USE_KEY) != null;
    }

    public OtherTimes of(long number) {
        Decoder record = inUse ? tracking.get(Table.INODE_TIMES.key(number)) : null;
        return record == null
                ? OtherTimes.NONE
                : new OtherTimes(
                        record.getLong(), record.hasMore() ? OptionalLong.of(record.getLong()) : OptionalLong.empty());
    }

    public void set(long number, OtherTimes times) {
        Encoder record = new Encoder().putLong(times.changedNanos());
        times.accessedNanos().ifPresent(record::putLong);
        Batch batch = inUse ? new Batch() : new Batch().put(IN_USE_KEY, new Encoder());
        tracking.stage(batch.put(Table.INODE_TIMES.key(number), record));
        inUse = true;
    }

    public void remove(long number) {
        if (!of(number).equals(OtherTimes.NONE)) {
            tracking.stage(new Batch().delete(Table.INODE_TIMES.key(number)));
        }
    }
}
