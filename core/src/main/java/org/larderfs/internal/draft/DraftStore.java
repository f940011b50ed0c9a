package org.larderfs.internal.draft;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/**
 * Writes the records of drafts, and keeps the cache directory marked for as long as there are any. The mark tells a
 * later start that damaged tracking data must not simply be set aside.
 */
public final class DraftStore {
    private final Tracking tracking;

    @GuardedBy("this")
    private final Set<Long> recorded = new HashSet<>();

    /** What waits for a commit that has failed. Each item holds dirty blocks, so the dirty limit bounds this. */
    @GuardedBy("this")
    private final List<Runnable> overdue = new ArrayList<>();

    @GuardedBy("this")
    private boolean marked;

    public DraftStore(Tracking tracking) {
        this.tracking = tracking;
        this.marked = CacheDirectory.mayHoldUnsent(tracking.directory().path());
    }

    /** The records of earlier runs, by the ids of their drafts. */
    Map<Long, DraftRecord> restore(Table table) throws IOException {
        Map<Long, DraftRecord> records = new LinkedHashMap<>();
        tracking.scan(table, (key, value) -> records.put(key.getLong(), DraftRecord.read(value)));
        for (long id : records.keySet()) {
            expectRecord(id);
        }
        return records;
    }

    /** Fails if a record that is written now would not outlive this process. */
    void requireUsable() throws IOException {
        tracking.directory().requireStore();
    }

    /** Marks the cache directory, which has to happen before a draft's first record or block record is staged. */
    synchronized void expectRecord(long id) throws IOException {
        if (!marked) {
            tracking.directory().markUnsent(true);
            marked = true;
        }
        recorded.add(id);
    }

    /** Adds a draft's record to a batch or, for none, the deletion of the one that it had. */
    synchronized void put(Batch batch, long id, @Nullable DraftRecord record) throws IOException {
        if (record != null) {
            expectRecord(id);
            batch.put(Table.DRAFTS.key(id), record.write());
        } else if (recorded.contains(id)) {
            batch.delete(Table.DRAFTS.key(id));
        }
    }

    synchronized boolean hasRecord(long id) {
        return recorded.contains(id);
    }

    void stage(Batch batch) {
        tracking.stage(batch);
    }

    /** Returns once everything that has been staged is durable. */
    void sync() throws IOException {
        tracking.sync();
    }

    /** Leaves work for {@link #catchUp}, which may be done only when all that has been staged is durable. */
    synchronized void onceDurable(Runnable work) {
        overdue.add(work);
    }

    /** Does what failed commits have left undone, if the tracking data can be written again. */
    public void catchUp() {
        List<Runnable> due;
        synchronized (this) {
            due = List.copyOf(overdue);
            overdue.clear();
        }
        if (due.isEmpty() || tracking.trySync()) {
            due.forEach(Runnable::run);
        } else {
            due.forEach(this::onceDurable);
        }
    }

    /** The deletion of this draft's record is durable. */
    synchronized void forget(long id) {
        recorded.remove(id);
    }

    /** Clears the mark if no draft has a record. Setting it again costs syncs, so this is left to idle moments. */
    public synchronized void unmarkIfEmpty() throws IOException {
        if (marked && recorded.isEmpty()) {
            tracking.directory().markUnsent(false);
            marked = false;
        }
    }
}
