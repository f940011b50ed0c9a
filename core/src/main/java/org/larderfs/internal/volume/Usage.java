package org.larderfs.internal.volume;

import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;

/**
 * What a resident's record says of its use, so that the order of eviction survives a restart.
 *
 * @param uses how many times the policy will still pass over it
 * @param established whether it has been used at least twice
 */
public record Usage(long usedAtMillis, int uses, boolean established) {
    public static Usage once(long usedAtMillis) {
        return new Usage(usedAtMillis, 0, false);
    }

    public static Usage read(Decoder record) {
        return new Usage(record.getLong(), record.getByte(), record.getFlag());
    }

    public Encoder appendTo(Encoder record) {
        return record.putLong(usedAtMillis).putByte(uses).putFlag(established);
    }
}
