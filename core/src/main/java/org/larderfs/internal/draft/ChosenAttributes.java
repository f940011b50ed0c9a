package org.larderfs.internal.draft;

import org.larderfs.internal.origin.Owner;
import org.larderfs.model.Attributes;

/**
 * The attributes that programs can set, as a file should have them. The origin stores as many as it can.
 *
 * @param owner only as much of it as was set through the mount
 */
public record ChosenAttributes(long mtimeNanos, int mode, Owner owner) {
    /** Of attributes that show no other owner than a chosen one, as a draft's do. */
    public static ChosenAttributes of(Attributes attributes) {
        return new ChosenAttributes(attributes.mtimeNanos(), attributes.mode(), Owner.of(attributes));
    }

    public ChosenAttributes withTime(long nanos) {
        return new ChosenAttributes(nanos, mode, owner);
    }
}
