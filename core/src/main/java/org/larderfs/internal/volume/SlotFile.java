package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.BitSet;
import java.util.Objects;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * A volume's sparse data file, cut into slots of one block each.
 *
 * <p>Reads take no lock: whatever they get is checked afterwards. Changes hold {@link #closeLock} shared, so that a
 * late one cannot reach a descriptor that has been closed and given to another file.
 */
public final class SlotFile {
    public static final int SLOT_BYTES = 1 << 20;

    private static final int PAGE_BYTES = 4096;

    private final Path path;
    private final IoAction beforeSync;

    @GuardedBy("this")
    private final BitSet taken = new BitSet();

    private final ReentrantReadWriteLock closeLock = new ReentrantReadWriteLock();
    private volatile @Nullable NativeFile file;
    private volatile boolean punches = true;
    private volatile @Nullable Object identity;
    private volatile @Nullable Object inode;
    private final Object writeLock = new Object();
    private final Object syncLock = new Object();
    private volatile int syncFailures;

    @GuardedBy("this")
    private int lowestFree;

    private boolean closed;

    private interface FileChange {
        void apply(NativeFile file) throws IOException;
    }

    SlotFile(Path path, IoAction beforeSync) {
        this.beforeSync = beforeSync;
        this.path = path;
    }

    /** What a file of this length takes on disk. */
    public static long pages(long bytes) {
        return (bytes + PAGE_BYTES - 1) / PAGE_BYTES * PAGE_BYTES;
    }

    /** What a slot with this many bytes takes on disk. Without holes, it may still hold the rest of an earlier block. */
    public long charge(int bytes) {
        return punches ? pages(bytes) : SLOT_BYTES;
    }

    /** Opens what is at the path now, in place of any file that was open. */
    void open() throws IOException {
        closeLock.writeLock().lock();
        NativeFile opened = null;
        try {
            if (closed) {
                throw new IOException("the volume is closed");
            }
            opened = openToWrite();
            if (!isCurrent() && !opened.tryLock()) {
                throw new LarderException(
                        Reason.IN_USE, "the volume " + path.getParent() + " is in use by another mount");
            }
            if (!isCurrent()) {
                punches = opened.punch(opened.length(), PAGE_BYTES);
                identity = Files.readAttributes(path, BasicFileAttributes.class).fileKey();
                inode = Files.getAttribute(path, "unix:ino");
                if (file == null) {
                    file = opened;
                    opened = null;
                } else {
                    file.become(opened);
                }
            }
        } finally {
            if (opened != null) {
                opened.close();
            }
            closeLock.writeLock().unlock();
        }
    }

    /** A file that cannot be written is read meanwhile, or a disk that has turned read-only would lose its data. */
    private NativeFile openToWrite() throws IOException {
        try {
            return NativeFile.open(path, true);
        } catch (IOException e) {
            if (file == null && Files.isRegularFile(path) && Files.isReadable(path)) {
                file = NativeFile.openToRead(path);
            }
            throw e;
        }
    }

    /** Whether the open file is still the one at the path. */
    public boolean isCurrent() throws IOException {
        try {
            return identity != null
                    && identity.equals(Files.readAttributes(path, BasicFileAttributes.class)
                            .fileKey());
        } catch (NoSuchFileException e) {
            return false;
        }
    }

    /** Whether the file at the path has the open file's inode number, on whatever device. */
    boolean hasSameInode() throws IOException {
        return Files.exists(path) && Files.getAttribute(path, "unix:ino").equals(inode);
    }

    /** For writing. */
    public boolean isOpen() {
        return file != null && identity != null;
    }

    /** Takes the lowest free slot, which keeps the file short. */
    public synchronized int allocate() {
        int slot = taken.nextClearBit(lowestFree);
        taken.set(slot);
        lowestFree = slot + 1;
        return slot;
    }

    /** Takes a slot that a record names, at the start. */
    public synchronized void restore(int slot) {
        taken.set(slot);
    }

    /** The slot is free afterwards even if its space could not be given back. */
    public void free(int slot) throws IOException {
        try {
            change(open -> open.punch(position(slot), SLOT_BYTES));
        } finally {
            synchronized (this) {
                taken.clear(slot);
                lowestFree = Math.min(lowestFree, slot);
            }
        }
    }

    /** Returns false if the bytes are not there. */
    public boolean read(int slot, int offset, ByteBuffer into, int at, int length) throws IOException {
        NativeFile open = file;
        return open != null && open.read(into, at, length, position(slot) + offset);
    }

    public void write(int slot, int offset, ByteBuffer from, int at, int length) throws IOException {
        Objects.checkFromIndexSize(offset, length, SLOT_BYTES);
        // The file system lets one write in at a time, and those that wait in the kernel spin.
        synchronized (writeLock) {
            change(open -> open.write(from, at, length, position(slot) + offset));
        }
    }

    /** Linux reports lost pages to one sync only, so syncs take turns and failures are counted for the others. */
    public void sync() throws IOException {
        beforeSync.run();
        synchronized (syncLock) {
            try {
                change(NativeFile::sync);
            } catch (IOException e) {
                syncFailures++;
                throw e;
            }
        }
    }

    public int syncFailures() {
        return syncFailures;
    }

    /** Lets the disk work on a slot beside its writer, so that the sync at close has little left to do. */
    public void startWriteOut(int slot) throws IOException {
        change(open -> open.startWriteOut(position(slot), SLOT_BYTES));
    }

    /** Takes no lock, since a hint does no harm to another file that has been given the descriptor. */
    void dropPages(int firstSlot, int count) {
        NativeFile open = file;
        if (open != null) {
            open.dropPages(position(firstSlot), position(count));
        }
    }

    /** No slot with this number, or a higher one, is taken. */
    synchronized int slotsInUseMax() {
        return taken.length();
    }

    /** Gives back the space of a slot from {@code keptBytes} on. */
    public void trim(int slot, int keptBytes) throws IOException {
        clear(position(slot) + pages(keptBytes), position(slot + 1));
    }

    /** Gives back the space of every free slot. A crash leaves blocks that were written and never recorded. */
    public void trimFreeSlots() throws IOException {
        change(open -> {
            synchronized (this) {
                int end = taken.length();
                for (int free = taken.nextClearBit(0); free < end; free = taken.nextClearBit(taken.nextSetBit(free))) {
                    clear(position(free), position(taken.nextSetBit(free)));
                }
                // Not without need: after a truncation to nothing, ext4 writes the whole file out when it is closed.
                if (open.length() > position(end)) {
                    open.truncate(position(end));
                }
            }
        });
    }

    private void clear(long from, long to) throws IOException {
        change(open -> {
            if (from < to && open.nextData(from) < to) {
                open.punch(from, to - from);
            }
        });
    }

    private void change(FileChange change) throws IOException {
        closeLock.readLock().lock();
        try {
            NativeFile open = file;
            if (open == null) {
                throw new IOException("the volume is not open");
            }
            change.apply(open);
        } finally {
            closeLock.readLock().unlock();
        }
    }

    private static long position(int slot) {
        return (long) slot * SLOT_BYTES;
    }

    public void close() {
        closeLock.writeLock().lock();
        try {
            NativeFile open = file;
            file = null;
            closed = true;
            if (open != null) {
                open.close();
            }
        } finally {
            closeLock.writeLock().unlock();
        }
    }
}
