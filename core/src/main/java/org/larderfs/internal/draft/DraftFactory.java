package org.larderfs.internal.draft;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Makes drafts and puts them into the index: for a new file, for one of the origin's, or from a record. */
public final class DraftFactory {
    private final DraftIndex index;
    private final DraftStore store;
    private final DirtyBlocks dirty;
    private final Catalog catalog;
    private final Clock clock;

    public DraftFactory(DraftIndex index, DraftStore store, DirtyBlocks dirty, Catalog catalog, Clock clock) {
        this.index = index;
        this.store = store;
        this.dirty = dirty;
        this.catalog = catalog;
        this.clock = clock;
    }

    /** A new, empty file with one descriptor for writing. The caller holds the path and has found it free. */
    public Draft create(ObjectPath path, int mode, Owner owner) {
        long id = catalog.newId();
        DraftTransaction transaction = new DraftTransaction(id, store, dirty);
        DraftContent content =
                content(id, new FileImage.Outline(0, 0, new ChosenAttributes(0, mode, owner), 0), null, transaction);
        content.current().written(0, clock.epochNanos());
        Draft draft = new Draft(id, lifecycle(id, path, DraftState.MODIFIED), content, transaction);
        draft.attach(true);
        Optional.ofNullable(index.at(path)).ifPresent(Draft::supersede);
        index.add(draft);
        return draft;
    }

    /** A clean draft of the origin's file, with one descriptor. Null if another draft has the path or the file. */
    public @Nullable Draft open(ObjectPath path, Attributes version, ChosenAttributes chosen, boolean forWriting)
            throws IOException {
        long id = catalog.newId();
        DraftLifecycle life = lifecycle(id, path, DraftState.CLEAN);
        life.setOriginVersion(version);
        FileImage.Outline outline = new FileImage.Outline(version.sizeBytes(), version.sizeBytes(), chosen, 0);
        DraftTransaction transaction = new DraftTransaction(id, store, dirty);
        Draft draft = new Draft(id, life, content(id, outline, catalog.open(path, version), transaction), transaction);
        draft.attach(forWriting);
        if (index.addIfAbsent(draft)) {
            return draft;
        }
        draft.detach(forWriting);
        draft.releaseIfIdle();
        return null;
    }

    /**
     * Takes up the drafts of earlier runs. Comes before the catalog drops unused versions, since drafts use theirs. A
     * nameless one that was {@linkplain Draft#keepForNextRun kept} comes back with one descriptor for reading.
     */
    public List<Draft> restore() throws IOException {
        Map<Long, DraftRecord> records = store.restore(Table.DRAFTS);
        Map<Long, DraftRecord> nameless = store.restore(Table.NAMELESS_DRAFTS);
        List<Draft> drafts = new ArrayList<>();
        for (Map.Entry<Long, DraftRecord> stored : records.entrySet()) {
            DraftRecord record = stored.getValue();
            drafts.add(restore(stored.getKey(), record, record.restoredState(), nameless.remove(stored.getKey())));
        }
        for (Map.Entry<Long, DraftRecord> stored : nameless.entrySet()) {
            drafts.add(restore(stored.getKey(), stored.getValue(), DraftState.UNLINKED, stored.getValue()));
        }
        drafts.sort(Comparator.comparing(draft -> draft.path().text()));
        return drafts;
    }

    private Draft restore(long id, DraftRecord record, DraftState state, @Nullable DraftRecord kept)
            throws IOException {
        DraftLifecycle life = lifecycle(id, record.path(), state);
        life.setOriginVersion(record.originVersion());
        life.setUnconfirmedUpload(record.unconfirmedUpload());
        DraftTransaction transaction = new DraftTransaction(id, store, dirty);
        DraftRecord bytes = kept != null ? kept : record;
        DraftContent content = content(id, bytes.outline(), reopen(bytes.base()), transaction);
        content.restoreCommitted(record.parts());
        Draft draft = new Draft(id, life, content, transaction);
        if (state != DraftState.UNSENT) {
            content.takeCommitted().forEach(transaction::retire);
            transaction.batch().delete(Table.NAMELESS_DRAFTS.key(id));
            transaction.stage(DraftRecord.of(life, content));
        }
        if (kept != null) {
            transaction.settle();
            draft.attachBeside(false);
            draft.keepBase();
            draft.updateLocally(AttributeUpdate.NONE);
        }
        index.add(draft);
        draft.releaseIfIdle();
        return draft;
    }

    private @Nullable CachedVersion reopen(DraftRecord.@Nullable StoredBase base) {
        CachedVersion known = base == null ? null : catalog.reopen(base.id());
        return known != null || base == null ? known : catalog.open(base.path(), base.attributes());
    }

    private DraftLifecycle lifecycle(long id, ObjectPath path, DraftState state) {
        return new DraftLifecycle(path, state, before -> index.changed(id, before));
    }

    private DraftContent content(
            long id, FileImage.Outline outline, @Nullable CachedVersion base, DraftTransaction transaction) {
        FileImage image = new FileImage(outline, dirty.takeRestored(id));
        return new DraftContent(
                image, new ImageEditor(id, image, dirty, clock), new DraftBase(catalog, base), dirty, transaction);
    }
}
