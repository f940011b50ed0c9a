package org.larderfs.internal.metadata;

import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;

/** When a request was sent, in nanoseconds since 1970, and by which run of the cache. */
record Stamp(long run, long nanos) {
    /** Older than everything, and never believed. */
    static final Stamp NEVER = new Stamp(0, 0);

    static Stamp read(Decoder record) {
        return new Stamp(record.getLong(), record.getLong());
    }

    Encoder write() {
        return new Encoder().putLong(run).putLong(nanos);
    }

    /** This stamp has to be of the current run, which is later than every other. */
    boolean isAfter(Stamp other) {
        return run != other.run || nanos > other.nanos;
    }
}
