package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.locks.StampedLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;

/**
 * The journal of one content in one volume. The tracking data says what it holds, and the file is believed only as far
 * as that. The file is open, and the extents are in memory, only while it is in use.
 *
 * <p>{@link #lock} guards every field that changes, and reads share it. Nobody waits for space under it, because the
 * invalidator may need it to make that space.
 */
final class Journal extends Evictable {
    /** How long after its last use an open journal is taken to be still growing. */
    private static final long GROWING_MILLIS = 5000;

    /** A growing journal is spared only up to this share of its volume, or it would push out everything else. */
    private static final int GROWING_SHARE = 20;

    private final JournalKey key;
    private final ObjectDirectory directory;
    private final Tracking tracking;
    private final Keeper keeper;
    private final StampedLock lock = new StampedLock();
    private volatile @Nullable JournalFile file;
    private @Nullable Extents extents;
    private long fileBytes;
    private long chargedBytes;
    private int extentCount;
    private boolean live = true;

    /** Keeps the index of journals. */
    interface Keeper {
        /** Called under the journal's lock. */
        void added(Journal journal);

        /** The journal can still be read, and is about to be removed. */
        void evicting(Journal journal);

        void removed(Journal journal);
    }

    /** The data failed its check, or could not be read. */
    static final class Damaged extends IOException {
        private static final long serialVersionUID = 1;

        Damaged(String what) {
            super(what);
        }
    }

    @FunctionalInterface
    private interface FileWork<T> {
        T apply(JournalFile file, Extents extents) throws IOException;
    }

    private Journal(
            Tracking tracking,
            Keeper keeper,
            JournalKey key,
            ObjectDirectory directory,
            long fileBytes,
            int extentCount) {
        super(directory.volume());
        this.tracking = tracking;
        this.keeper = keeper;
        this.key = key;
        this.directory = directory;
        this.fileBytes = fileBytes;
        this.extentCount = extentCount;
        this.chargedBytes = chargeFor(fileBytes);
    }

    static long chargeFor(long fileBytes) {
        return ObjectDirectory.BYTES + SlotFile.pages(fileBytes);
    }

    /** Takes over a file and its extents. The caller has reserved the space. */
    static Journal start(
            Tracking tracking,
            Keeper keeper,
            long contentId,
            ObjectDirectory directory,
            Adoption.Contents found,
            @Nullable Usage usage) {
        JournalKey key = new JournalKey(contentId, directory.volume().id());
        Journal journal = new Journal(
                tracking,
                keeper,
                key,
                directory,
                found.fileBytes(),
                found.extents().count());
        journal.extents = found.extents();
        journal.admit(usage, found.extents().save(new Batch(), key));
        return journal;
    }

    /** Deletes the records instead, if the journal's volume is no longer configured. */
    static void restore(Tracking tracking, Keeper keeper, JournalKey key, Decoder record, Tiers tiers) {
        Volume volume = tiers.byId(record.getInt());
        String name = record.getText();
        long fileBytes = record.getLong();
        int extentCount = record.getInt();
        if (volume == null) {
            deleteRecords(tracking, key, extentCount);
            return;
        }
        Journal journal = new Journal(tracking, keeper, key, new ObjectDirectory(volume, name), fileBytes, extentCount);
        volume.space().restore(journal.chargedBytes);
        journal.admit(Usage.read(record), null);
    }

    /**
     * Enters the policy, the index and, with {@code unsaved}, the records in one step, so that no eviction or append
     * finds it in only one of them.
     */
    private void admit(@Nullable Usage usage, @Nullable Batch unsaved) {
        long stamp = lock.writeLock();
        try {
            volume().policy().add(this, chargedBytes, usage);
            keeper.added(this);
            if (unsaved != null) {
                tracking.apply(record(unsaved));
            }
        } finally {
            lock.unlockWrite(stamp);
        }
    }

    private Batch record(Batch batch) {
        Encoder summary = new Encoder()
                .putInt(volume().id())
                .putText(directory.name())
                .putLong(fileBytes)
                .putInt(extentCount);
        return batch.put(key.ofSummary(), usage().appendTo(summary));
    }

    private static void deleteRecords(Tracking tracking, JournalKey key, int extentCount) {
        tracking.apply(Extents.delete(new Batch(), key, 0, extentCount).delete(key.ofSummary()));
    }

    long contentId() {
        return key.contentId();
    }

    ObjectDirectory directory() {
        return directory;
    }

    /** Reads a range to the buffer's position, which does not move. Returns false unless all of it is there. */
    boolean read(Range range, ByteBuffer into) throws IOException {
        return use(false, false, (open, held) -> {
            if (!held.gaps(range).isEmpty()) {
                return false;
            }
            for (Extents.Extent extent : held.within(range)) {
                long from = Math.max(extent.offset(), range.offset());
                int count = (int) (Math.min(extent.end(), range.end()) - from);
                into.put(
                        into.position() + (int) (from - range.offset()),
                        checked(open, held, extent),
                        (int) (from - extent.offset()),
                        count);
            }
            return true;
        });
    }

    /** Checks every extent, and returns their bytes. */
    long verify() throws IOException {
        return use(false, 0L, (open, held) -> {
            long bytes = 0;
            for (Extents.Extent extent : held.inOrder()) {
                bytes += checked(open, held, extent).limit();
            }
            return bytes;
        });
    }

    private static ByteBuffer checked(JournalFile open, Extents held, Extents.Extent extent) throws IOException {
        ByteBuffer data = open.borrow(extent.position(), extent.length());
        if (data == null || held.checksum(extent.offset(), data) != extent.checksum()) {
            throw new Damaged("a checksum does not match");
        }
        return data;
    }

    List<Range> gaps(Range range) throws IOException {
        return use(false, List.of(range), (open, held) -> held.gaps(range));
    }

    /** What the journal holds, in the order in which it was first read. */
    List<Range> ranges() throws IOException {
        return use(
                false,
                List.of(),
                (open, held) -> held.inOrder().stream()
                        .map(extent -> new Range(extent.offset(), extent.length()))
                        .toList());
    }

    /** Appends the parts of the data that are not there yet, within the space that is reserved. Returns what it used. */
    long append(long offset, ByteBuffer data, long reservedBytes) throws IOException {
        return use(true, 0L, (open, held) -> {
            for (Range gap : held.gaps(new Range(offset, data.remaining()))) {
                long end = fileBytes + JournalFormat.RECORD_HEADER_BYTES + gap.length();
                if (held.count() >= Extents.COUNT_MAX || chargeFor(end) - chargedBytes > reservedBytes) {
                    break;
                }
                ByteBuffer part = data.slice(data.position() + (int) (gap.offset() - offset), (int) gap.length());
                try {
                    open.write(fileBytes, JournalFormat.recordHeader(gap), part);
                } catch (IOException e) {
                    volume().failed(e);
                    open.truncate(fileBytes);
                    break;
                }
                held.add(gap.offset(), fileBytes + JournalFormat.RECORD_HEADER_BYTES, part);
                fileBytes = end;
            }
            extentCount = held.count();
            tracking.apply(record(held.save(new Batch(), key)));
            return recharge();
        });
    }

    private long recharge() {
        long moreBytes = chargeFor(fileBytes) - chargedBytes;
        chargedBytes += moreBytes;
        volume().policy().grow(this, moreBytes);
        return moreBytes;
    }

    private <T> T use(boolean exclusive, T ifGone, FileWork<T> work) throws IOException {
        long stamp = exclusive ? lock.writeLock() : lock.readLock();
        try {
            if (live && file == null && !exclusive) {
                lock.unlockRead(stamp);
                stamp = lock.writeLock();
            }
            if (!live) {
                return ifGone;
            }
            JournalFile open = file;
            open = open != null ? open : open();
            return work.apply(open, Objects.requireNonNull(extents));
        } finally {
            lock.unlock(stamp);
        }
    }

    /** Opens the file and brings it in line with the records: a torn tail, or one that was never recorded, is cut. */
    private JournalFile open() throws IOException {
        JournalFile opened = new JournalFile(directory.journal(), false);
        file = opened;
        Extents held = extents != null ? extents : Extents.load(tracking, key, extentCount);
        extents = held;
        long length = opened.length();
        if (length < JournalFormat.HEADER_BYTES) {
            throw new Damaged("its header is cut short");
        }
        if (length < fileBytes || held.count() < extentCount) {
            fileBytes = held.cutAt(length);
            Batch batch = Extents.delete(new Batch(), key, held.count(), extentCount);
            extentCount = held.count();
            tracking.apply(record(batch));
        }
        if (length > fileBytes) {
            opened.truncate(fileBytes);
        }
        volume().space().release(-recharge());
        return opened;
    }

    /** Whether the file has the length that the records say. */
    boolean isIntact() {
        return directory.journal().toFile().length() == fileBytes;
    }

    /** Closes the file and, unless they are to be kept, lets the extents leave memory. Returns their count. */
    int rest(boolean keepExtents) {
        long stamp = lock.writeLock();
        try {
            closeFile();
            extents = keepExtents ? extents : null;
            return extentCount;
        } finally {
            lock.unlockWrite(stamp);
        }
    }

    private void closeFile() {
        JournalFile open = file;
        if (open != null) {
            if (live && volume().pages().areDropped()) {
                open.dropPages();
            }
            open.close();
            file = null;
        }
    }

    @Override
    public long identity() {
        return Hashes.mix(directory.name().hashCode(), -1);
    }

    @Override
    public boolean isAwaited() {
        return file != null
                && bytes() < volume().space().sizeBytes() / GROWING_SHARE
                && volume().clock().epochMillis() - usedAtMillis() < GROWING_MILLIS;
    }

    @Override
    public boolean evict() {
        keeper.evicting(this);
        volume().countEvicted(bytes());
        discard();
        return true;
    }

    @Override
    public void discard() {
        long stamp = lock.writeLock();
        try {
            if (!live) {
                return;
            }
            live = false;
            closeFile();
            extents = null;
            directory.delete();
            deleteRecords(tracking, key, extentCount);
            volume().policy().remove(this);
            volume().space().release(chargedBytes);
        } finally {
            lock.unlockWrite(stamp);
        }
        keeper.removed(this);
    }

    @Override
    protected void save() {
        long stamp = lock.readLock();
        try {
            if (live) {
                tracking.apply(record(new Batch()));
            }
        } finally {
            lock.unlockRead(stamp);
        }
    }
}
