package org.larderfs.internal.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.IntPredicate;
import java.util.function.LongFunction;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.model.Attributes;

/** Brings a draft in line with an upload that the origin has taken. Runs under the draft's write lock. */
final class Rebase {
    private final Context context;

    Rebase(Context context) {
        this.context = context;
    }

    /** The uploaded image becomes the base: its blocks turn clean, and the draft keeps only what came after it. */
    void onto(Draft draft, Snapshot snapshot, Attributes stored) throws IOException {
        draft.attempt = null;
        draft.spill = null;
        if (draft.link != Draft.Link.NAMED) {
            draft.expected = stored;
            context.ledger().save(draft, new Batch());
            return;
        }
        Image sent = snapshot.image;
        Image committed = Objects.requireNonNull(draft.committed);
        long id = context.catalog().newId();
        Batch batch = new Batch();
        List<DirtyBlock> cleaned = new ArrayList<>();
        Set<Integer> written = Set.copyOf(sent.blocks.keySet());
        for (DirtyBlock block : sent.blocks.values()) {
            if (draft.current.blocks.remove(block.index(), block)) {
                context.dirty().release(block);
            }
            if (committed.blocks.remove(block.index(), block)) {
                block.uncommit(batch);
                draft.unfreed.add(block);
            }
            if (block.length() == Block.lengthOf(block.index(), sent.sizeBytes)) {
                context.dirty().relabel(block, id, batch);
                cleaned.add(block);
            }
        }
        cleaned.forEach(block -> sent.blocks.remove(block.index()));
        committed.baseBytes = Math.min(sent.sizeBytes, committed.floorBytes);
        draft.current.baseBytes = Math.min(committed.baseBytes, draft.current.floorBytes);
        draft.sentSerial = sent.serial;
        draft.committed = committed.serial == sent.serial ? null : committed;
        long spilledBytes = draft.sealedBytes;
        draft.sealedBytes = 0;
        try {
            replaceBase(
                    draft,
                    id,
                    stored,
                    batch,
                    old -> index -> !written.contains(index)
                            && Block.startOf(index) >= spilledBytes
                            && Block.startOf(index) + Block.lengthOf(index, old) <= sent.baseBytes
                            && Block.lengthOf(index, old) == Block.lengthOf(index, sent.sizeBytes));
        } finally {
            cleaned.forEach(context.dirty()::makeClean);
            if (draft.committed == null && !draft.modified) {
                draft.local = null;
            }
        }
    }

    /**
     * The origin turned out to have an earlier image of ours. That one had the same bytes wherever the draft has no
     * block, so it serves as the base just as well.
     */
    void ontoEarlier(Draft draft, Attributes stored) throws IOException {
        draft.attempt = null;
        Spill spill = draft.spill;
        draft.spill = null;
        draft.sealedBytes = 0;
        Image committed = draft.committed;
        if (draft.link != Draft.Link.NAMED || committed == null) {
            draft.expected = stored;
            context.ledger().save(draft, new Batch());
            return;
        }
        if (spill != null) {
            committed.baseBytes = Math.max(committed.baseBytes, spill.sent().sizeBytes());
            draft.current.baseBytes =
                    Math.max(draft.current.baseBytes, spill.sent().sizeBytes());
        }
        replaceBase(draft, context.catalog().newId(), stored, new Batch(), old -> index -> false);
    }

    /** {@code unchanged}: given the old base's size, which of its blocks the new one has too. */
    private void replaceBase(Draft draft, long id, Attributes stored, Batch batch, LongFunction<IntPredicate> unchanged)
            throws IOException {
        CachedVersion old = draft.base;
        context.catalog().disown(draft.path, stored);
        CachedVersion base = context.catalog().openNew(id, new OriginRef(draft.path, stored));
        draft.base = base;
        context.localAttributes().set(draft.path, stored, draft.current.mtimeNanos, draft.current.mode);
        context.inodes().changed(draft.path, stored);
        draft.expected = stored;
        context.catalog().relabel(id, base.originRef(), context.ledger().record(draft, batch));
        if (old != null) {
            context.dirty().inherit(old.id(), id, unchanged.apply(old.sizeBytes()));
            if (draft.baseKept) {
                draft.baseKept = false;
                context.catalog().letGo(old.id());
                context.catalog().retire(old.id());
            }
            old.close();
        }
        context.ledger().settle(draft);
    }
}
