package org.larderfs.internal.draft;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.tracking.Batch;

/**
 * The changes of one draft's records that are not durable yet. They reach the disk together, and only then are the slots
 * of the blocks that they replace freed: until then a crash brings those blocks back. Guarded by the draft's lock.
 */
final class DraftTransaction {
    private final long draftId;
    private final DraftStore store;
    private final DirtyBlocks dirty;
    private final List<DirtyBlock> retiredBlocks = new ArrayList<>();
    private final List<DirtyBlock> uploadedBlocks = new ArrayList<>();
    private final List<Long> retiredDrafts = new ArrayList<>();
    private Batch batch = new Batch();

    /** Whether something has been staged that is not known to be durable. */
    private boolean pending;

    /** Whether the draft has a record once that is. */
    private boolean recorded;

    DraftTransaction(long draftId, DraftStore store, DirtyBlocks dirty) {
        this.draftId = draftId;
        this.store = store;
        this.dirty = dirty;
    }

    /** Fails, before anything has changed, if the draft cannot be given a record that would outlive this process. */
    void prepareRecord() throws IOException {
        store.requireUsable();
        store.expectRecord(draftId);
    }

    /** Where blocks put their records. */
    Batch batch() {
        return batch;
    }

    /** Deletes a committed block's record, and takes over a hold on the block until that deletion is durable. */
    void retire(DirtyBlock block) {
        block.uncommit(batch);
        retiredBlocks.add(block);
    }

    /** Makes a relabelled block clean once its clean record is durable. Until then a crash brings it back as dirty. */
    void uploaded(DirtyBlock block) {
        uploadedBlocks.add(block);
    }

    /** Deletes the records of another draft, which this one has replaced. */
    void retire(Draft.Remains remains) throws IOException {
        remains.blocks().forEach(this::retire);
        store.put(batch, remains.draftId(), null);
        retiredDrafts.add(remains.draftId());
    }

    /** Adds the draft's own record or, for none, its deletion, and hands everything to {@code stager}. */
    void stage(@Nullable DraftRecord record, Consumer<Batch> stager) throws IOException {
        pending = true;
        store.put(batch, draftId, record);
        stager.accept(batch);
        batch = new Batch();
        recorded = record != null;
    }

    void stage(@Nullable DraftRecord record) throws IOException {
        stage(record, store::stage);
    }

    /** Returns once what has been staged is durable. */
    void settle() throws IOException {
        if (!pending) {
            return;
        }
        Runnable freeBlocks = takeBlocks();
        try {
            if (store.hasRecord(draftId) || !retiredDrafts.isEmpty()) {
                store.sync();
            }
        } catch (IOException e) {
            // The draft may be released before the tracking data can be written again.
            store.onceDurable(freeBlocks);
            throw e;
        }
        pending = false;
        freeBlocks.run();
        retiredDrafts.forEach(store::forget);
        retiredDrafts.clear();
        if (!recorded) {
            store.forget(draftId);
        }
    }

    private Runnable takeBlocks() {
        List<DirtyBlock> retired = List.copyOf(retiredBlocks);
        List<DirtyBlock> uploaded = List.copyOf(uploadedBlocks);
        retiredBlocks.clear();
        uploadedBlocks.clear();
        return () -> {
            retired.forEach(dirty::release);
            uploaded.forEach(dirty::makeClean);
        };
    }
}
