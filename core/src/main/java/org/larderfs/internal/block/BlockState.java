package org.larderfs.internal.block;

/** The life of a block. INVALID, CLEAN and DIRTY persist; a crash turns the others back into what they came from. */
public enum BlockState {
    INVALID,
    FILLING,
    CLEAN,
    VERIFYING,
    DIRTY,
    WRITING_BACK,
    INVALIDATING;

    /** Every transition that there is. */
    public boolean mayBecome(BlockState next) {
        return switch (this) {
            case INVALID -> next == FILLING || next == DIRTY;
            case FILLING -> next == CLEAN || next == INVALID;
            case CLEAN -> next == VERIFYING || next == INVALIDATING;
            case VERIFYING -> next == CLEAN || next == INVALIDATING;
            case DIRTY -> next == WRITING_BACK || next == INVALIDATING;
            case WRITING_BACK -> next == CLEAN || next == DIRTY;
            case INVALIDATING -> next == INVALID;
        };
    }

    /** Whether the block has the origin's bytes in a volume. */
    public boolean isStored() {
        return this == CLEAN || this == VERIFYING;
    }
}
