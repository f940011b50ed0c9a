package org.larderfs.internal.block;

/** The life of a block. INVALID, CLEAN and DIRTY_COMMITTED persist; a crash turns the others back into what they came from. */
public enum BlockState {
    INVALID,
    FILLING,
    /** Whole and validated, but only in a buffer, because no volume would take it. */
    PARKED,
    CLEAN,
    VERIFYING,
    /** Written since the file's last commit. It changes in place, and a crash loses it. */
    DIRTY,
    /** Dirty and named by a durable record. It never changes again: a write goes to a clone. */
    DIRTY_COMMITTED,
    WRITING_BACK,
    INVALIDATING;

    /** Every transition that there is. */
    public boolean mayBecome(BlockState next) {
        return switch (this) {
            case INVALID -> next == FILLING || next == DIRTY;
            case FILLING -> next == CLEAN || next == PARKED || next == INVALID;
            case PARKED -> next == INVALID;
            case CLEAN -> next == VERIFYING || next == INVALIDATING;
            case VERIFYING -> next == CLEAN || next == INVALIDATING;
            case DIRTY -> next == DIRTY_COMMITTED || next == INVALIDATING;
            case DIRTY_COMMITTED -> next == WRITING_BACK || next == INVALIDATING;
            case WRITING_BACK -> next == CLEAN || next == DIRTY_COMMITTED;
            case INVALIDATING -> next == INVALID;
        };
    }

    /** Whether the block has bytes that the origin lacks, and no upload is reading them. */
    public boolean isDirty() {
        return this == DIRTY || this == DIRTY_COMMITTED;
    }

    /** Whether the block has the origin's bytes in a volume. */
    public boolean isStored() {
        return this == CLEAN || this == VERIFYING;
    }
}
