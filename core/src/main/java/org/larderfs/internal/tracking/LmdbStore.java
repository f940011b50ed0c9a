package org.larderfs.internal.tracking;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.DiskCalls;
import org.lmdbjava.Cursor;
import org.lmdbjava.Dbi;
import org.lmdbjava.Env;
import org.lmdbjava.EnvFlags;
import org.lmdbjava.GetOp;
import org.lmdbjava.LmdbException;
import org.lmdbjava.Txn;

/**
 * One LMDB database of checksummed records. Transactions never leave this class, and all hold {@link #mapLock}: closing
 * or resizing the map under one would crash the JVM.
 */
final class LmdbStore implements AutoCloseable {
    static final int SEAL_BYTES = Integer.BYTES;

    private static final int PAGE_BYTES = 4096;
    private static final int MFD_CLOEXEC = 1;
    private static final int KEY_BYTES_MAX = 511;
    private static final int READERS_MAX = 64;
    private static final int GROWTHS_MAX = 8;
    private static final long RESIDENT_BYTES_MAX = 32 << 20;
    private static final int TOUCHES_PER_SHEDDING = 256;

    /** Neighbours share pages, so a scan maps far fewer than lookups do. */
    private static final int SCANNED_PER_TOUCH = 32;

    /** {@code value} is null if the record is damaged. */
    record StoredRecord(byte[] key, @Nullable ByteBuffer value) {}

    private final Env<ByteBuffer> env;
    private final Dbi<ByteBuffer> dbi;
    private final ReentrantReadWriteLock mapLock = new ReentrantReadWriteLock();
    private final Semaphore readerSlots = new Semaphore(READERS_MAX);
    private final ThreadLocal<ByteBuffer> keyBuffer =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(KEY_BYTES_MAX));
    private final AtomicInteger touches = new AtomicInteger();
    private volatile @Nullable MappedPages pages;
    private volatile long usedBytes;
    private long mapBytes;
    private boolean closed;

    /** The caller has the directory to itself, so LMDB's lock file holds nothing of worth. */
    LmdbStore(Path directory, long mapBytesMin) throws IOException {
        Path lock = directory.resolve("lock.mdb");
        int inMemory = DiskCalls.C.memfd_create("lock.mdb", MFD_CLOEXEC);
        try {
            placeLockInMemory(lock, inMemory);
            env = Env.create()
                    .setMapSize(mapBytesMin)
                    .setMaxReaders(READERS_MAX + 2)
                    .open(directory.toFile(), 0600, EnvFlags.MDB_NOTLS, EnvFlags.MDB_NORDAHEAD);
            dbi = env.openDbi((byte[]) null);
            mapBytes = env.info().mapSize;
            measure();
        } catch (LmdbException e) {
            throw new IOException(e.getMessage(), e);
        } finally {
            if (inMemory >= 0) {
                DiskCalls.C.close(inMemory);
            }
            Files.deleteIfExists(lock);
        }
    }

    /**
     * Every transaction stores to LMDB's map of its lock file. On a disk that has failed, or is full and copies on write,
     * such a store kills the process with SIGBUS. So the file is a link into memory for as long as LMDB needs its name.
     */
    private static void placeLockInMemory(Path lock, int descriptor) throws IOException {
        Files.deleteIfExists(lock);
        Path inMemory = Path.of("/proc/self/fd/" + descriptor);
        try {
            if (Files.isWritable(inMemory)) {
                Files.createSymbolicLink(lock, inMemory);
            }
        } catch (IOException e) {
            // The file system has no links. LMDB then makes an ordinary file.
            return;
        }
    }

    /** The checksum that follows each value. It covers the key too. */
    private static int seal(byte[] key, byte[] value) {
        CRC32C crc = new CRC32C();
        crc.update(key);
        crc.update(value);
        return (int) crc.getValue();
    }

    /** Null for a record that is missing or damaged, and once the store is closed. */
    @Nullable
    ByteBuffer get(byte[] key) throws IOException {
        readerSlots.acquireUninterruptibly();
        mapLock.readLock().lock();
        try {
            if (closed) {
                return null;
            }
            try (Txn<ByteBuffer> txn = env.txnRead()) {
                ByteBuffer stored = dbi.get(txn, direct(key));
                touched(stored);
                return stored == null ? null : unsealed(key, stored);
            }
        } catch (LmdbException e) {
            throw new IOException(e.getMessage(), e);
        } finally {
            mapLock.readLock().unlock();
            readerSlots.release();
        }
    }

    /** The next records from {@code from} on whose keys start with {@code prefix}. */
    List<StoredRecord> page(byte[] prefix, byte[] from, int countMax) throws IOException {
        List<StoredRecord> page = new ArrayList<>();
        readerSlots.acquireUninterruptibly();
        mapLock.readLock().lock();
        try {
            requireOpen();
            try (Txn<ByteBuffer> txn = env.txnRead();
                    Cursor<ByteBuffer> cursor = dbi.openCursor(txn)) {
                boolean more = cursor.get(direct(from), GetOp.MDB_SET_RANGE);
                for (; more && page.size() < countMax; more = cursor.next()) {
                    byte[] key = new byte[cursor.key().remaining()];
                    cursor.key().get(key);
                    if (key.length < prefix.length || !Arrays.equals(key, 0, prefix.length, prefix, 0, prefix.length)) {
                        break;
                    }
                    page.add(new StoredRecord(key, unsealed(key, cursor.val())));
                    if (page.size() % SCANNED_PER_TOUCH == 1) {
                        touched(cursor.val());
                    }
                }
            }
            return page;
        } catch (LmdbException e) {
            throw new IOException(e.getMessage(), e);
        } finally {
            mapLock.readLock().unlock();
            readerSlots.release();
        }
    }

    /** Writes one durable transaction. One thread at a time. */
    void commit(Map<Batch.Key, byte[]> changes) throws IOException {
        List<Map.Entry<Batch.Key, byte[]>> sorted = new ArrayList<>(changes.entrySet());
        sorted.sort(Map.Entry.comparingByKey());
        try {
            // A full map refuses even deletions, so it grows when half is used.
            if (usedBytes > mapBytes / 2) {
                grow();
            }
            for (int growths = 0; ; growths++) {
                try {
                    write(sorted);
                    return;
                } catch (Env.MapFullException e) {
                    if (growths == GROWTHS_MAX) {
                        throw e;
                    }
                    grow();
                }
            }
        } catch (LmdbException e) {
            throw new IOException(e.getMessage(), e);
        }
    }

    private void write(List<Map.Entry<Batch.Key, byte[]>> changes) throws IOException {
        mapLock.readLock().lock();
        try {
            requireOpen();
            try (Txn<ByteBuffer> txn = env.txnWrite()) {
                for (Map.Entry<Batch.Key, byte[]> change : changes) {
                    byte[] key = change.getKey().bytes;
                    byte[] value = change.getValue();
                    touched(null);
                    if (value == Batch.DELETED) {
                        dbi.delete(txn, direct(key));
                    } else {
                        dbi.reserve(txn, direct(key), value.length + SEAL_BYTES)
                                .put(value)
                                .putInt(seal(key, value));
                    }
                }
                txn.commit();
            }
            measure();
        } finally {
            mapLock.readLock().unlock();
        }
    }

    private void grow() throws IOException {
        mapLock.writeLock().lock();
        try {
            requireOpen();
            pages = null;
            env.setMapSize(mapBytes * 4);
            mapBytes *= 4;
        } finally {
            mapLock.writeLock().unlock();
        }
    }

    /** Counts work on the map, under its lock. {@code stored} is a buffer of a read transaction, if there is one. */
    private void touched(@Nullable ByteBuffer stored) {
        if (usedBytes <= RESIDENT_BYTES_MAX) {
            return;
        }
        MappedPages known = pages;
        if (known == null && stored != null) {
            pages = MappedPages.around(stored);
        } else if (known != null && touches.incrementAndGet() % TOUCHES_PER_SHEDDING == 0) {
            known.shed();
        }
    }

    private void measure() {
        usedBytes = (env.info().lastPageNumber + 1) * PAGE_BYTES;
    }

    long usedBytes() {
        return usedBytes;
    }

    private void requireOpen() throws IOException {
        if (closed) {
            throw new IOException("the tracking data is closed");
        }
    }

    private ByteBuffer direct(byte[] key) {
        return keyBuffer.get().clear().put(key).flip();
    }

    private static @Nullable ByteBuffer unsealed(byte[] key, ByteBuffer stored) {
        if (stored.remaining() < SEAL_BYTES) {
            return null;
        }
        byte[] value = new byte[stored.remaining() - SEAL_BYTES];
        stored.get(value);
        return stored.getInt() == seal(key, value) ? ByteBuffer.wrap(value) : null;
    }

    @Override
    public void close() {
        mapLock.writeLock().lock();
        try {
            if (!closed) {
                closed = true;
                env.close();
            }
        } finally {
            mapLock.writeLock().unlock();
        }
    }
}
