package org.larderfs.internal.draft;

/** How a {@link Draft} stands to the origin. Only UNSENT, DELETING and ABORTING outlive a crash. */
public enum DraftState {
    /** The file is open, and the same as the origin's. */
    CLEAN,
    /** It has changes, and no program has closed or synced any of those that the origin lacks. */
    MODIFIED,
    /** It has a committed image that the origin lacks, and perhaps further changes on top of that. */
    UNSENT,
    /** It was deleted here, and the origin has yet to follow. Until then it hides the origin's file. */
    DELETING,
    /** It has no name any more, but the origin still holds parts of an upload that will never be completed. */
    ABORTING,
    /** It has no name any more, and the origin needs to learn nothing. Its descriptors go on working. */
    UNLINKED,
    /** The origin got another version before anybody wrote. Its descriptors can read, but not write. */
    SUPERSEDED,
    /** Nobody needs it, and its data is freed. */
    RELEASED;

    /** Every transition that there is. */
    public boolean mayBecome(DraftState next) {
        return switch (this) {
            // A draft that is deleted while CLEAN waits for the origin only if a descriptor still reads from there.
            case CLEAN ->
                next == MODIFIED || next == SUPERSEDED || next == DELETING || next == UNLINKED || next == RELEASED;
            // It goes back to CLEAN if the first write fails.
            case MODIFIED ->
                next == UNSENT || next == CLEAN || next == DELETING || next == ABORTING || next == UNLINKED;
            // After an upload it is MODIFIED if a program has written since the last commit.
            case UNSENT ->
                next == CLEAN || next == MODIFIED || next == DELETING || next == ABORTING || next == UNLINKED;
            case DELETING -> next == ABORTING || next == UNLINKED;
            case ABORTING -> next == UNLINKED;
            case UNLINKED, SUPERSEDED -> next == RELEASED;
            case RELEASED -> false;
        };
    }

    /** Whether the draft is the file that programs find at its path. */
    public boolean isNamed() {
        return this == CLEAN || hasChanges();
    }

    /** Whether it is named, and differs from the origin's file. */
    public boolean hasChanges() {
        return this == MODIFIED || this == UNSENT;
    }

    /** Whether the background writer has something to do for it. */
    public boolean owesOrigin() {
        return this == UNSENT || this == DELETING || this == ABORTING;
    }
}
