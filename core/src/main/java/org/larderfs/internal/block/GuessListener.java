package org.larderfs.internal.block;

/** Hears, once for each block that was stored on a guess, whether the guess was right. It must not wait. */
@FunctionalInterface
public interface GuessListener {
    /** {@code wasRead} is false if the block has left the cache before anybody read it. */
    void ended(long contentId, int blockIndex, int bytes, boolean wasRead);
}
