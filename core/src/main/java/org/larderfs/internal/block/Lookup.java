package org.larderfs.internal.block;

import org.jspecify.annotations.Nullable;

/**
 * What a request finds.
 *
 * @param fill the block's fill, unless the outcome is {@code HIT_IDLE}
 */
public record Lookup(Outcome outcome, @Nullable Fill fill) {
    /** The second and the fourth wait in the busy queue. */
    public enum Outcome {
        /** The block is stored. */
        HIT_IDLE,
        /** Somebody else has claimed the block, and it is filling. */
        HIT_BUSY,
        /** The block is now claimed by the caller, who must have it fetched. There is room for it. */
        MISS_INVALID_IDLE,
        /** As before, but the invalidator has yet to make room. */
        MISS
    }

    /** The fill, if this lookup claimed it. */
    public @Nullable Fill claimed() {
        return outcome == Outcome.MISS_INVALID_IDLE || outcome == Outcome.MISS ? fill : null;
    }
}
