package org.larderfs.internal.tracking;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLongArray;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The cache's records. A change is visible at once and reaches the disk within a second, or at {@link #sync}. Changes
 * reach it in order: after a crash the records are as they were at some one moment.
 *
 * <p>Reads never wait for a commit. A record that cannot be read counts as missing, which for clean data means a miss.
 */
public final class Tracking implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Tracking.class);
    private static final long MAP_BYTES_MIN = 1L << 30;
    private static final long COMMIT_MILLIS = 500;
    private static final long PENDING_BYTES_EAGER = 4 << 20;
    private static final long PENDING_BYTES_MAX = 12 << 20;
    private static final long ROOM_WAIT_MILLIS = 10_000;
    private static final int ENTRY_OVERHEAD_BYTES = 96;
    private static final int PAGE_RECORDS = 1024;

    /** Receives the records of a scan. The key is positioned after its table's code. */
    @FunctionalInterface
    public interface Visitor {
        void visit(Decoder key, Decoder value) throws IOException;
    }

    /** The changes that the disk lacks: those that wait for a commit, and those of the commit in progress. */
    private record Uncommitted(Map<Batch.Key, byte[]> pending, Map<Batch.Key, byte[]> committing) {}

    private final CacheDirectory directory;
    private final LmdbStore store;
    private final IoAction beforeCommit;
    private final Loop committer = new Loop("tracking", this::commitInBackground);
    private final Object commitLock = new Object();
    private volatile Uncommitted uncommitted = new Uncommitted(new ConcurrentHashMap<>(), Map.of());
    private final AtomicLongArray writtenBytes = new AtomicLongArray(256);
    private volatile boolean failing;

    @GuardedBy("this")
    private long pendingBytes;

    private Tracking(CacheDirectory directory, LmdbStore store, IoAction beforeCommit) {
        this.directory = directory;
        this.store = store;
        this.beforeCommit = beforeCommit;
    }

    public static Tracking open(Path cacheDirectory) throws IOException {
        return open(cacheDirectory, MAP_BYTES_MIN);
    }

    /**
     * Opens without the thread that commits, so that records reach the disk only at {@link #sync} and {@link #close}.
     *
     * @param beforeCommit runs before each commit, which fails if it does
     */
    public static Tracking openStepped(Path cacheDirectory, IoAction beforeCommit) throws IOException {
        return open(cacheDirectory, MAP_BYTES_MIN, beforeCommit);
    }

    static Tracking open(Path cacheDirectory, long mapBytesMin) throws IOException {
        Tracking tracking = open(cacheDirectory, mapBytesMin, () -> {});
        tracking.committer.start();
        return tracking;
    }

    private static Tracking open(Path cacheDirectory, long mapBytesMin, IoAction beforeCommit) throws IOException {
        JvmFlags.require();
        try {
            CacheDirectory directory = CacheDirectory.lock(cacheDirectory);
            try {
                return new Tracking(directory, new LmdbStore(directory.checkedStore(), mapBytesMin), beforeCommit);
            } catch (IOException | RuntimeException e) {
                directory.close();
                throw e;
            }
        } catch (LarderException e) {
            throw e;
        } catch (IOException e) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "cannot use the cache directory " + cacheDirectory + ": " + Failures.describe(e)
                            + "; choose another --cache-dir",
                    e);
        }
    }

    public CacheDirectory directory() {
        return directory;
    }

    public @Nullable Decoder get(byte[] key) {
        Uncommitted current = uncommitted;
        Batch.Key wrapped = new Batch.Key(key);
        byte[] changed =
                current.pending().getOrDefault(wrapped, current.committing().get(wrapped));
        if (changed != null) {
            return changed == Batch.DELETED ? null : new Decoder(ByteBuffer.wrap(changed));
        }
        try {
            ByteBuffer stored = store.get(key);
            return stored == null ? null : new Decoder(stored);
        } catch (IOException e) {
            log.debug("A tracking record cannot be read: {}", Failures.describe(e));
            return null;
        }
    }

    /** Visits a table in key order. It sees what has been committed, so {@link #sync} first where that matters. */
    public void scan(Table table, Visitor visitor) throws IOException {
        scan(new byte[] {table.code}, visitor);
    }

    /** As {@link #scan(Table, Visitor)}, for the keys that start with a prefix. */
    public void scan(byte[] prefix, Visitor visitor) throws IOException {
        byte[] from = prefix;
        while (true) {
            List<LmdbStore.StoredRecord> page = store.page(prefix, from, PAGE_RECORDS);
            for (LmdbStore.StoredRecord record : page) {
                from = record.key();
                ByteBuffer value = record.value();
                if (value != null) {
                    visitor.visit(new Decoder(ByteBuffer.wrap(from).position(1)), new Decoder(value));
                }
            }
            if (page.size() < PAGE_RECORDS) {
                return;
            }
            from = Arrays.copyOf(from, from.length + 1);
        }
    }

    /** As {@link #scan(Table, Visitor)}, for so many records at most. */
    public void scanFirst(Table table, int countMax, Visitor visitor) throws IOException {
        byte[] prefix = {table.code};
        for (LmdbStore.StoredRecord record : store.page(prefix, prefix, countMax)) {
            ByteBuffer value = record.value();
            if (value != null) {
                visitor.visit(new Decoder(ByteBuffer.wrap(record.key()).position(1)), new Decoder(value));
            }
        }
    }

    /** False only if no committed key starts with this prefix. */
    public boolean mayHaveCommitted(byte[] prefix) {
        try {
            return !store.page(prefix, prefix, 1).isEmpty();
        } catch (IOException e) {
            return true;
        }
    }

    /** Deletes every record of a table, durably, but not in one step. */
    public void clear(Table table) throws IOException {
        byte[] prefix = {table.code};
        for (boolean more = true; more; ) {
            sync();
            Batch batch = new Batch();
            store.page(prefix, prefix, PAGE_RECORDS).forEach(record -> batch.delete(record.key()));
            stage(batch);
            more = !batch.changes.isEmpty();
        }
    }

    public void put(byte[] key, Encoder value) {
        apply(new Batch().put(key, value));
    }

    public void delete(byte[] key) {
        apply(new Batch().delete(key));
    }

    /** For clean data. While the disk refuses commits and too much waits, the change is dropped. */
    public synchronized void apply(Batch batch) {
        long deadline = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(ROOM_WAIT_MILLIS);
        try {
            while (pendingBytes > PENDING_BYTES_MAX && !failing && System.nanoTime() - deadline < 0) {
                wait(ROOM_WAIT_MILLIS);
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        if (pendingBytes <= PENDING_BYTES_MAX || !failing) {
            stage(batch);
        }
    }

    /** For dirty data: the change is never dropped, and the caller follows it with {@link #sync}. */
    public synchronized void stage(Batch batch) {
        batch.changes.forEach((key, value) -> {
            byte[] replaced = uncommitted.pending().put(key, value);
            writtenBytes.addAndGet(key.bytes[0] & 0xFF, value.length);
            pendingBytes += value.length + (replaced == null ? ENTRY_OVERHEAD_BYTES : -replaced.length);
        });
        if (pendingBytes > PENDING_BYTES_EAGER && !failing) {
            committer.wake();
        }
    }

    /** Returns once every change so far is durable. Concurrent callers share a commit. */
    public void sync() throws IOException {
        synchronized (commitLock) {
            // What a failed commit left goes first, so that the order holds.
            commitTaken();
            synchronized (this) {
                uncommitted = new Uncommitted(new ConcurrentHashMap<>(), uncommitted.pending());
                pendingBytes = 0;
                notifyAll();
            }
            commitTaken();
        }
    }

    /** Makes the space of deleted records usable at once. LMDB reuses a page only from the second commit after. */
    public void reclaim() throws IOException {
        sync();
        put(Table.META.key("reclaimed"), new Encoder());
        sync();
    }

    private void commitTaken() throws IOException {
        if (uncommitted.committing().isEmpty()) {
            return;
        }
        try {
            beforeCommit.run();
            store.commit(uncommitted.committing());
        } catch (IOException e) {
            String message = "cannot write the tracking data in " + directory.path() + ": " + Failures.describe(e);
            synchronized (this) {
                if (!failing) {
                    log.warn("{}; reads go on, but a restart will forget what is cached from now on", message);
                }
                failing = true;
                notifyAll();
            }
            throw message.contains("ENOSPC")
                    ? new LarderException(Reason.NO_SPACE, message, e)
                    : new IOException(message, e);
        }
        synchronized (this) {
            uncommitted = new Uncommitted(uncommitted.pending(), Map.of());
            failing = false;
        }
    }

    private long commitInBackground() {
        trySync();
        return COMMIT_MILLIS;
    }

    /** The bytes of all values that this run has put into a table. */
    public long writtenBytes(Table table) {
        return writtenBytes.get(table.code & 0xFF);
    }

    /** As {@link #sync}, for a caller that carries on either way. Returns false after a failure, which has been logged. */
    public boolean trySync() {
        try {
            sync();
            return true;
        } catch (IOException e) {
            log.debug("Not committed: {}", Failures.describe(e));
            return false;
        }
    }

    public long sizeBytes() {
        return store.usedBytes();
    }

    public boolean isHealthy() {
        return committer.isAlive();
    }

    @Override
    public void close() throws IOException {
        committer.close();
        try (directory;
                store) {
            commitInBackground();
        }
    }
}
