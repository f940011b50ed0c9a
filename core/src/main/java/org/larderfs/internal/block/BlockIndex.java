package org.larderfs.internal.block;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Finds blocks from memory. Lookups take no lock; the map serialises changes to one content's blocks. */
final class BlockIndex {
    private record Several(Map<Integer, Block> blocks) {}

    /** Each value is a {@link Several} or, since most objects are one block long, a {@link Block}. */
    private final ConcurrentHashMap<Long, Object> lists = new ConcurrentHashMap<>();

    @Nullable
    Block find(Long contentId, int index) {
        return blockIn(lists.get(contentId), index);
    }

    private static @Nullable Block blockIn(@Nullable Object list, int index) {
        if (list instanceof Several several) {
            return several.blocks().get(index);
        }
        return list instanceof Block only && only.index == index ? only : null;
    }

    /** Returns the block that has the place afterwards. One that is on its way out gives way. */
    Block addIfAbsent(Block block) {
        Block[] winner = {block};
        lists.compute(block.contentId, (id, list) -> {
            Block present = blockIn(list, block.index);
            if (present == null
                    || present.state() == BlockState.INVALID
                    || present.state() == BlockState.INVALIDATING) {
                return with(list, block);
            }
            winner[0] = present;
            return list;
        });
        return winner[0];
    }

    private static Object with(@Nullable Object list, Block block) {
        if (list instanceof Several several) {
            several.blocks().put(block.index, block);
            return several;
        }
        return list instanceof Block only && only.index != block.index
                ? new Several(new ConcurrentHashMap<>(Map.of(only.index, only, block.index, block)))
                : block;
    }

    /** Returns whether the content has no block left. */
    boolean remove(Block block) {
        return lists.computeIfPresent(block.contentId, (id, list) -> {
                    if (list instanceof Several several) {
                        several.blocks().remove(block.index, block);
                        return several.blocks().isEmpty() ? null : several;
                    }
                    return list.equals(block) ? null : list;
                })
                == null;
    }

    int countOf(Long contentId) {
        Object list = lists.get(contentId);
        return list instanceof Several several ? several.blocks().size() : list == null ? 0 : 1;
    }

    boolean has(long contentId) {
        return lists.containsKey(contentId);
    }

    /** In no order. */
    List<Block> blocksOf(long contentId) {
        Object list = lists.get(contentId);
        if (list instanceof Several several) {
            return new ArrayList<>(several.blocks().values());
        }
        return list instanceof Block only ? List.of(only) : List.of();
    }

    /** A live view. */
    Set<Long> contentIds() {
        return Collections.unmodifiableSet(lists.keySet());
    }
}
