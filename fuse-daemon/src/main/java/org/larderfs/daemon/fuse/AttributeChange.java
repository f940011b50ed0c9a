package org.larderfs.daemon.fuse;

import java.nio.ByteBuffer;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.origin.Owner;
import org.larderfs.model.UnixAttributes;

/** What a program sets of a node's attributes. */
record AttributeChange(
        OptionalLong sizeBytes, OptionalInt mode, Owner owner, OptionalLong atimeNanos, OptionalLong mtimeNanos) {
    // From linux/fuse.h.
    private static final int SET_MODE = 1;
    private static final int SET_UID = 1 << 1;
    private static final int SET_GID = 1 << 2;
    private static final int SET_SIZE = 1 << 3;
    private static final int SET_ATIME = 1 << 4;
    private static final int SET_MTIME = 1 << 5;
    private static final int SET_ATIME_NOW = 1 << 7;
    private static final int SET_MTIME_NOW = 1 << 8;

    /** Decodes {@code struct fuse_setattr_in}. */
    static AttributeChange of(ByteBuffer in, long nowNanos) {
        int at = in.position();
        int valid = in.getInt(at);
        long atime = (valid & SET_ATIME_NOW) != 0 ? nowNanos : nanos(in.getLong(at + 32), in.getInt(at + 56));
        long mtime = (valid & SET_MTIME_NOW) != 0 ? nowNanos : nanos(in.getLong(at + 40), in.getInt(at + 60));
        return new AttributeChange(
                (valid & SET_SIZE) != 0 ? OptionalLong.of(in.getLong(at + 16)) : OptionalLong.empty(),
                (valid & SET_MODE) != 0 ? OptionalInt.of(in.getInt(at + 68)) : OptionalInt.empty(),
                new Owner(
                        (valid & SET_UID) != 0 ? in.getInt(at + 76) : UnixAttributes.NO_ID,
                        (valid & SET_GID) != 0 ? in.getInt(at + 80) : UnixAttributes.NO_ID),
                (valid & SET_ATIME) != 0 ? OptionalLong.of(atime) : OptionalLong.empty(),
                (valid & SET_MTIME) != 0 ? OptionalLong.of(mtime) : OptionalLong.empty());
    }

    /** A time that nanoseconds cannot hold becomes the nearest that they can. */
    private static long nanos(long seconds, int fraction) {
        long limit = TimeUnit.NANOSECONDS.toSeconds(Long.MAX_VALUE) - 1;
        return TimeUnit.SECONDS.toNanos(Math.max(-limit, Math.min(limit, seconds))) + fraction;
    }
}
