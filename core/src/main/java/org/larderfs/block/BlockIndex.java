package org.larderfs.block;

import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/** Finds blocks from memory. Lookups take no lock; the map serialises changes to one content's blocks. */
final class BlockIndex {
    /** Most objects are one block long, so the first block needs no map. */
    private static final class BlockList {
        volatile @Nullable Block first;
        volatile @Nullable Map<Integer, Block> rest;

        @Nullable
        Block get(int index) {
            Map<Integer, Block> others = rest;
            return index == 0 ? first : others == null ? null : others.get(index);
        }

        void set(int index, @Nullable Block block) {
            if (index == 0) {
                first = block;
                return;
            }
            Map<Integer, Block> others = rest;
            if (others == null) {
                others = new ConcurrentHashMap<>(4);
                rest = others;
            }
            others.compute(index, (key, before) -> block);
        }

        int count() {
            Map<Integer, Block> others = rest;
            return (first == null ? 0 : 1) + (others == null ? 0 : others.size());
        }
    }

    private final ConcurrentHashMap<Long, BlockList> lists = new ConcurrentHashMap<>();

    @Nullable
    Block find(Long contentId, int index) {
        BlockList list = lists.get(contentId);
        return list == null ? null : list.get(index);
    }

    /** Returns the block that has the place afterwards. One that is on its way out gives way. */
    Block addIfAbsent(Block block) {
        Block[] winner = {block};
        lists.compute(block.contentId, (id, known) -> {
            BlockList list = known == null ? new BlockList() : known;
            Block present = list.get(block.index);
            if (present == null
                    || present.state() == BlockState.INVALID
                    || present.state() == BlockState.INVALIDATING) {
                list.set(block.index, block);
            } else {
                winner[0] = present;
            }
            return list;
        });
        return winner[0];
    }

    /** Returns whether the content has no block left. */
    boolean remove(Block block) {
        return lists.computeIfPresent(block.contentId, (id, list) -> {
                    if (list.get(block.index) == block) {
                        list.set(block.index, null);
                    }
                    return list.count() == 0 ? null : list;
                })
                == null;
    }

    int countOf(Long contentId) {
        BlockList list = lists.get(contentId);
        return list == null ? 0 : list.count();
    }

    boolean has(long contentId) {
        return lists.containsKey(contentId);
    }

    /** In no order. */
    List<Block> blocksOf(long contentId) {
        List<Block> blocks = new ArrayList<>();
        BlockList list = lists.get(contentId);
        if (list != null) {
            Block first = list.first;
            Map<Integer, Block> rest = list.rest;
            if (first != null) {
                blocks.add(first);
            }
            if (rest != null) {
                blocks.addAll(rest.values());
            }
        }
        return blocks;
    }

    /** A live view. */
    Set<Long> contentIds() {
        return Collections.unmodifiableSet(lists.keySet());
    }
}
