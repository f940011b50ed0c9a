package org.larderfs.internal.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/**
 * Makes drafts durable, and reads them back. Methods that take a draft run under its write lock.
 *
 * <p>The order is what keeps closed data safe: bytes are synced before the records that name them, one transaction
 * swaps a file's old blocks for their clones, and a slot is freed only after that transaction is on the disk.
 */
final class Ledger {
    private final Tracking tracking;
    private final Catalog catalog;
    private final DirtyBlocks dirty;
    private int records;
    private boolean marked;

    Ledger(Tracking tracking, Catalog catalog, DirtyBlocks dirty) {
        this.tracking = tracking;
        this.catalog = catalog;
        this.dirty = dirty;
        this.marked = CacheDirectory.mayHoldUnsent(tracking.directory().path());
    }

    /** Makes the current image the committed one, durably. */
    void commit(Draft draft) throws IOException {
        long startNanos = System.nanoTime();
        Batch batch = new Batch();
        if (draft.modified) {
            stageImage(draft, batch);
        }
        save(draft, batch);
        draft.commitNanos = System.nanoTime() - startNanos;
    }

    private void stageImage(Draft draft, Batch batch) throws IOException {
        tracking.directory().requireStore();
        Image current = draft.current;
        dirty.sync(draft.touched.stream()
                .map(current.blocks::get)
                .filter(Objects::nonNull)
                .toList());
        enlist(draft);
        Image committed = Objects.requireNonNullElseGet(draft.committed, Image::new);
        for (Integer index : draft.touched) {
            DirtyBlock block = current.blocks.get(index);
            DirtyBlock old =
                    block == null ? committed.blocks.remove(index) : committed.blocks.put(index, block.retain());
            if (block != null) {
                block.commit(batch);
            }
            if (old != null) {
                old.uncommit(batch);
                draft.unfreed.add(old);
            }
        }
        committed.takeFieldsOf(current);
        committed.floorBytes = Math.min(committed.floorBytes, current.floorBytes);
        current.floorBytes = Long.MAX_VALUE;
        draft.committed = committed;
        draft.touched.clear();
        draft.modified = false;
    }

    /** Drops the committed image: the file has no name any more, or the origin has it. */
    void dropCommitted(Draft draft, Batch batch) {
        Image committed = draft.committed;
        if (committed != null) {
            committed.blocks.values().forEach(block -> block.uncommit(batch));
            draft.unfreed.addAll(committed.blocks.values());
            draft.committed = null;
        }
    }

    /** Writes the draft's record, or its deletion, along with a batch, and returns once they are durable. */
    void save(Draft draft, Batch batch) throws IOException {
        tracking.stage(record(draft, batch));
        settle(draft);
    }

    /** Waits until what has been staged is durable, then frees the blocks that it replaced. */
    void settle(Draft draft) throws IOException {
        tracking.sync();
        draft.unfreed.forEach(dirty::release);
        draft.unfreed.clear();
        if (!draft.isUnsent()) {
            delist(draft);
        }
    }

    /** Adds the draft's record to a batch, or its deletion if there is nothing to send. */
    Batch record(Draft draft, Batch batch) throws IOException {
        byte[] key = Table.DRAFTS.key(draft.id);
        if (!draft.isUnsent()) {
            return draft.recorded ? batch.delete(key) : batch;
        }
        enlist(draft);
        Image image = Objects.requireNonNullElseGet(draft.committed, Image::new);
        Encoder record = new Encoder()
                .putText(draft.path.text())
                .putFlag(draft.link == Draft.Link.DELETING)
                .putFlag(draft.wanted);
        record.putLong(image.sizeBytes)
                .putLong(image.baseBytes)
                .putLong(image.mtimeNanos)
                .putInt(image.mode)
                .putInt(image.blocks.size() + image.lostBlocks);
        putOptional(record, draft.expected, record::putAttributes);
        putOptional(
                record,
                draft.base,
                base -> record.putLong(base.id())
                        .putText(base.originRef().path().text())
                        .putAttributes(base.originRef().attributes()));
        putOptional(
                record,
                draft.attempt,
                attempt -> record.putLong(attempt.sizeBytes()).putLong(attempt.hash()));
        putOptional(record, draft.spill, spill -> {
            record.putText(spill.handle())
                    .putLong(spill.sent().sizeBytes())
                    .putLong(spill.sent().hash());
            spill.receipts().forEach(record::putText);
        });
        return batch.put(key, record);
    }

    private static <T> void putOptional(Encoder record, @Nullable T value, Consumer<T> put) {
        record.putFlag(value != null);
        if (value != null) {
            put.accept(value);
        }
    }

    List<Draft> restore() throws IOException {
        List<Draft> drafts = new ArrayList<>();
        tracking.scan(Table.DRAFTS, (key, record) -> drafts.add(read(key.getLong(), record)));
        for (Draft draft : drafts) {
            enlist(draft);
        }
        return drafts;
    }

    private Draft read(long id, Decoder record) {
        Draft draft = new Draft(id, record.getPath(), null, null);
        draft.link = record.getFlag() ? Draft.Link.DELETING : Draft.Link.NAMED;
        draft.wanted = record.getFlag();
        Image image = draft.current;
        image.sizeBytes = record.getLong();
        image.baseBytes = record.getLong();
        image.mtimeNanos = record.getLong();
        image.mode = record.getInt();
        int blockCount = record.getInt();
        draft.expected = record.getFlag() ? record.getAttributes() : null;
        if (record.getFlag()) {
            CachedVersion base = catalog.reopen(record.getLong());
            OriginRef label = new OriginRef(record.getPath(), record.getAttributes());
            draft.base = base != null ? base : catalog.open(label.path(), label.attributes());
        }
        draft.attempt = record.getFlag() ? new Fingerprint(record.getLong(), record.getLong()) : null;
        if (record.getFlag()) {
            String handle = record.getText();
            Fingerprint sent = new Fingerprint(record.getLong(), record.getLong());
            List<String> receipts = new ArrayList<>();
            while (record.hasMore()) {
                receipts.add(record.getText());
            }
            draft.spill = new Spill(handle, receipts, sent);
            draft.sealedBytes = sent.sizeBytes();
        }
        dirty.takeRestored(id).forEach(block -> image.blocks.put(block.index(), block));
        image.lostBlocks = blockCount - image.blocks.size();
        if (draft.link == Draft.Link.NAMED) {
            draft.committed = image.copy();
            draft.publish();
        }
        return draft;
    }

    private synchronized void enlist(Draft draft) throws IOException {
        if (!marked) {
            tracking.directory().markUnsent(true);
            marked = true;
        }
        if (!draft.recorded) {
            draft.recorded = true;
            records++;
        }
    }

    private synchronized void delist(Draft draft) {
        if (draft.recorded) {
            draft.recorded = false;
            records--;
        }
    }

    /** Clears the mark of unsent writes if there are none. Setting it costs syncs, so this is left to idle moments. */
    synchronized void unmarkIfEmpty() throws IOException {
        if (marked && records == 0) {
            tracking.directory().markUnsent(false);
            marked = false;
        }
    }
}
