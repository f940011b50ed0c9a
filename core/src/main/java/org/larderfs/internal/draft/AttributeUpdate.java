package org.larderfs.internal.draft;

import java.util.OptionalInt;
import java.util.OptionalLong;
import org.larderfs.internal.origin.Owner;

/** What a program sets of a file's attributes. What is not given stays as it is. */
public record AttributeUpdate(OptionalLong mtimeNanos, OptionalInt mode, Owner owner) {
    static final AttributeUpdate NONE = new AttributeUpdate(OptionalLong.empty(), OptionalInt.empty(), Owner.NONE);

    public static AttributeUpdate ofTime(long mtimeNanos) {
        return new AttributeUpdate(OptionalLong.of(mtimeNanos), OptionalInt.empty(), Owner.NONE);
    }

    public static AttributeUpdate ofMode(int mode) {
        return new AttributeUpdate(OptionalLong.empty(), OptionalInt.of(mode), Owner.NONE);
    }

    public ChosenAttributes applyTo(ChosenAttributes before) {
        return new ChosenAttributes(
                mtimeNanos.orElse(before.mtimeNanos()), mode.orElse(before.mode()), owner.over(before.owner()));
    }
}
