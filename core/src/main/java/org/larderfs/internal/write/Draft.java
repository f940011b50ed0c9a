package org.larderfs.internal.write;

import java.io.IOException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;

/**
 * A file that is open on a writable mount, or has changes that the origin lacks. All its descriptors share it, so they
 * see each other's writes.
 *
 * <p>It has up to three images: the current one, the committed one that a crash falls back to, and the one that is
 * being uploaded. They share blocks, and a write to a block that is in more than the first goes to a clone.
 */
final class Draft {
    /** How the file stands to its path. */
    enum Link {
        NAMED,
        /** Deleted here, and the origin has yet to follow. */
        DELETING,
        /** Deleted or replaced here. Its descriptors go on working, and nothing more is sent. */
        UNLINKED,
        /** Replaced at the origin before it was written to. */
        SUPERSEDED
    }

    final long id;
    private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();

    // Changed under the write lock; volatile for those who only look.
    volatile ObjectPath path;
    volatile Link link = Link.NAMED;

    /** What the origin has at the path, as far as we know. It is the condition of the upload. */
    volatile @Nullable Attributes expected;

    /** What stat says while the file differs from the origin's. */
    volatile @Nullable Attributes local;

    /** An upload whose outcome is not known. */
    volatile @Nullable Fingerprint attempt;

    volatile @Nullable Spill spill;
    volatile @Nullable Image committed;

    /** Whether a program has closed or synced the file. Parts of one that never was are given up after a crash. */
    volatile boolean wanted;

    /** How long the last commit took. The write delay runs from the program's call, not from its return. */
    volatile long commitNanos;

    /** Whether the last write was at the end of the file. */
    volatile boolean appending;

    /** The serial of the last image that the origin took. */
    volatile long sentSerial = -1;

    /** A rename or a change of times is under way, so the origin's new version may be known before the draft has it. */
    volatile boolean relabelling;

    /** How often a conflict has given it another name than the one that programs know it by. */
    final AtomicInteger displacements = new AtomicInteger();

    volatile @Nullable CachedVersion base;

    // Guarded by the lock.
    final Image current = new Image();
    final Set<Integer> touched = new HashSet<>();
    final List<DirtyBlock> unfreed = new ArrayList<>();
    boolean modified;
    boolean unsynced;
    boolean recorded;
    boolean baseKept;

    /** Bytes before this have gone to the origin in parts, or are on their way. */
    long sealedBytes;

    // Guarded by the registry.
    int handles;
    int writers;

    // Guarded by the background writer.
    @Nullable
    Transfer transfer;

    long dueNanos;
    long spilledAtNanos;
    int failures;
    volatile String problem = "";

    Draft(long id, ObjectPath path, @Nullable Attributes expected, @Nullable CachedVersion base) {
        this.id = id;
        this.path = path;
        this.expected = expected;
        this.base = base;
    }

    /** Something to do under the write lock. */
    @FunctionalInterface
    interface Edit {
        void run() throws IOException;
    }

    void edit(Edit edit) throws IOException {
        lock.writeLock().lock();
        try {
            edit.run();
        } finally {
            lock.writeLock().unlock();
        }
    }

    <T> T compute(RetryingOrigin.Attempt<T> edit) throws IOException {
        lock.writeLock().lock();
        try {
            return edit.run();
        } finally {
            lock.writeLock().unlock();
        }
    }

    /** Under the read lock. */
    <T> T inspect(RetryingOrigin.Attempt<T> look) throws IOException {
        lock.readLock().lock();
        try {
            return look.run();
        } finally {
            lock.readLock().unlock();
        }
    }

    /** Whether the origin has something to learn about this file. */
    boolean isUnsent() {
        return link == Link.DELETING || (link == Link.NAMED && committed != null);
    }

    /** Whether the origin has yet to get the deletion, or the image with this serial or a later one. */
    boolean owes(long serial) {
        return isUnsent() && (link == Link.DELETING || sentSerial < serial);
    }

    /** Whether this is what the origin should have at the path. Null is nothing. */
    boolean expects(@Nullable Attributes present) {
        Attributes known = expected;
        return known == null ? present == null : present != null && present.matches(known);
    }

    /** The start of the file that has gone out in parts. */
    Fingerprint spilled() {
        Spill parts = spill;
        return parts == null ? Fingerprint.EMPTY : parts.sent();
    }

    /** Where the bytes under the dirty blocks are at the origin. */
    @Nullable
    OriginRef baseLabel() {
        CachedVersion content = base;
        return content == null ? null : content.originRef();
    }

    void whileRelabelling(Edit change) throws IOException {
        relabelling = true;
        try {
            change.run();
        } finally {
            relabelling = false;
        }
    }

    /** Notes a change of the bytes. */
    void changed() {
        modified = true;
        current.serial++;
        current.mtimeNanos = nowNanos();
        publish();
    }

    void publish() {
        local = new Attributes(
                Kind.FILE,
                current.sizeBytes,
                current.mtimeNanos,
                current.mode,
                new Version("local:" + id + ":" + current.serial, false),
                "");
    }

    void requireLocal(long offset) throws LarderException {
        if (offset < sealedBytes) {
            throw new LarderException(
                    Reason.NO_SPACE,
                    path
                            + " is larger than the cache, so its start has been sent and is out of reach until the file is closed");
        }
    }

    static long nowNanos() {
        Instant now = Instant.now();
        return TimeUnit.SECONDS.toNanos(now.getEpochSecond()) + now.getNano();
    }
}
