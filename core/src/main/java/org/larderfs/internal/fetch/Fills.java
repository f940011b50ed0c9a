package org.larderfs.internal.fetch;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;

/** The blocks that are filling or parked, with their buffers. Every fill begins and ends here. */
final class Fills {
    static final int PARKED_MAX = 16;

    private record BlockKey(long contentId, int index) {}

    /** {@code fill} is null if the block is stored. */
    record FillClaim(@Nullable Fill fill, boolean isOurs) {}

    private final BlockCache blocks;
    private final Map<BlockKey, Fill> fills = new ConcurrentHashMap<>();
    private final Set<Fill> arriving = ConcurrentHashMap.newKeySet();

    @GuardedBy("parked")
    private final Deque<Fill> parked = new ArrayDeque<>();

    Fills(BlockCache blocks) {
        this.blocks = blocks;
    }

    @Nullable
    Fill find(CachedVersion content, int index) {
        return fills.get(new BlockKey(content.id(), index));
    }

    /** Finds the block's fill, or makes one. Whoever has made one must see to it that it is taken and ended. */
    FillClaim claim(CachedVersion content, int index, Purpose purpose) {
        boolean[] ours = {false};
        Fill fill = fills.computeIfAbsent(new BlockKey(content.id(), index), key -> {
            Block block = blocks.claim(content, index, purpose != Purpose.WARM, purpose == Purpose.GUESS);
            ours[0] = block != null;
            return block == null ? null : new Fill(content, block);
        });
        return new FillClaim(fill, ours[0]);
    }

    /** Null unless the block was neither stored nor claimed. */
    @Nullable
    Fill claimIfMissing(CachedVersion content, int index, Purpose purpose) {
        FillClaim claim = claim(content, index, purpose);
        return claim.isOurs() ? claim.fill() : null;
    }

    /** Gives a fill that the caller has taken its buffer. */
    ByteBuffer begin(Fill fill) {
        arriving.add(fill);
        return fill.begin(blocks.buffers().take((int) fill.range().length()));
    }

    /** Stores a fill whose buffer is full and validated, or parks it if no volume takes it. */
    void complete(Fill fill, ByteBuffer data, Runnable onceStored) {
        fill.arrived((int) fill.range().length());
        if (blocks.store(fill.content(), fill.block(), data)) {
            end(fill, null);
            onceStored.run();
            settle(fill, true);
            return;
        }
        Fill oldest;
        synchronized (parked) {
            parked.addLast(fill);
            oldest = parked.size() > PARKED_MAX ? parked.removeFirst() : null;
        }
        settle(fill, false);
        if (oldest != null) {
            abandon(oldest, null);
        }
    }

    /** Gives up a fill that the caller has taken. Its readers get the failure or, with none, try again. */
    void abandon(Fill fill, @Nullable IOException failure) {
        blocks.abandon(fill.block());
        end(fill, failure);
        settle(fill, false);
    }

    /** Gives up those of the fills that nobody has taken. */
    void abandonUntaken(List<Fill> claimed, @Nullable IOException failure) {
        for (Fill fill : claimed) {
            if (fill.take()) {
                abandon(fill, failure);
            }
        }
    }

    void unpark(long contentId) {
        List<Fill> unwanted;
        synchronized (parked) {
            if (parked.isEmpty()) {
                return;
            }
            unwanted = parked.stream()
                    .filter(fill -> fill.content().id() == contentId)
                    .toList();
            parked.removeAll(unwanted);
        }
        unwanted.forEach(fill -> abandon(fill, null));
    }

    /** Completes when the blocks whose bytes are coming in just now have all settled. */
    CompletableFuture<?> arriving() {
        return CompletableFuture.allOf(arriving.stream().map(Fill::settled).toArray(CompletableFuture<?>[]::new));
    }

    private void end(Fill fill, @Nullable IOException failure) {
        fills.remove(new BlockKey(fill.content().id(), fill.index()), fill);
        ByteBuffer buffer = fill.end(failure);
        if (buffer != null) {
            blocks.buffers().giveBack(buffer);
        }
    }

    private void settle(Fill fill, boolean stored) {
        arriving.remove(fill);
        fill.settled().complete(stored);
    }
}
