package org.larderfs.internal.read;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Hashes;

/**
 * Counts the separate misses in each block, and picks the one at which the rest of the block is worth fetching.
 *
 * <p>A block is picked once. If it is missed again, it was evicted while in use: the job reads more than the cache
 * holds, and fetching the block anew would waste it anew. So random reads cost their own bytes, and at most one copy of
 * the data on top. A block that has not been missed for a while starts afresh.
 */
final class MissCounts {
    private static final int MISSES_FOR_BLOCK = 8;
    private static final int BLOCKS_MAX = 1 << 16;
    private static final Duration MEMORY = Duration.ofHours(1);

    private final Cache<Long, AtomicInteger> counts;

    MissCounts(Clock clock) {
        counts = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumSize(BLOCKS_MAX)
                .expireAfterAccess(MEMORY)
                .build();
    }

    /**
     * Counts a miss, and says whether it should fetch its whole block.
     *
     * @param earlierAreEvicted whether the bytes of the block's earlier misses have left the cache, as the block would
     */
    boolean wantsBlock(long contentId, int index, BooleanSupplier earlierAreEvicted) {
        AtomicInteger misses = counts.get(Hashes.mix(contentId, index), key -> new AtomicInteger());
        int before = misses.get();
        if (before >= MISSES_FOR_BLOCK) {
            return false;
        }
        if (before > 0 && earlierAreEvicted.getAsBoolean()) {
            misses.set(0);
        }
        return misses.incrementAndGet() == MISSES_FOR_BLOCK;
    }
}
