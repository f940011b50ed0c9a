package org.larderfs.internal.fetch;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** What a reader has found that wants a block, and its way to the bytes if the block is not stored. */
public final class Lookup {
    /** Bittern's outcomes. Its two kinds of miss are one here, because a fetch never waits for room to store. */
    public enum Outcome {
        /** The block is stored. */
        HIT_IDLE,
        /** Somebody else has claimed the block, and it is filling or parked. */
        HIT_BUSY,
        /** This lookup has claimed the block, and its fetch is on the way. */
        MISS
    }

    private final Outcome outcome;
    private final @Nullable Fill fill;
    private final BlockLoader loader;

    Lookup(Outcome outcome, @Nullable Fill fill, BlockLoader loader) {
        this.outcome = outcome;
        this.fill = fill;
        this.loader = loader;
    }

    public Outcome outcome() {
        return outcome;
    }

    /**
     * Waits in the busy queue for some of the block's bytes, and puts them at the buffer's position. Returns false if
     * the block is stored by now, or was given up: the caller then looks again.
     */
    public boolean await(int offset, ByteBuffer into, int length) throws IOException {
        return fill != null && loader.await(fill, offset, into, length);
    }
}
