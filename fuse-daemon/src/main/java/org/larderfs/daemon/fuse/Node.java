package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.daemon.fuse.SavedState.SavedContent;
import org.larderfs.internal.metadata.InodeTimes.OtherTimes;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;

/**
 * An inode that the kernel holds: a directory, a link, or one version of a file. All descriptors of an inode share its
 * pages and its size in the kernel, so a node takes on only attributes for which those are still right. Writes through
 * the mount pass the kernel's pages, and keep the node. Its names are in the {@link NodeTable}.
 */
final class Node {
    private record Relabelling(Attributes before, Attributes now) {}

    private final long id;
    private final long number;
    private final Kind kind;
    private final SavedState saved;

    /**
     * The kernel sends a file's writes one at a time, but a killed program's last write may still be running here. This
     * keeps it from landing on top of the next program's.
     */
    @GuardedBy("this")
    private @Nullable ReentrantLock writeOrder;

    @GuardedBy("this")
    private List<FileHandle> handles = List.of();

    @GuardedBy("this")
    private Attributes attributes;

    /** What the first handle showed when it was last asked. */
    @GuardedBy("this")
    private @Nullable Attributes lastSeen;

    /** Whether a conflict has moved what was written here to another name. */
    private volatile boolean displaced;

    /** The uploader leaves this here without taking the node's monitor, under which the cache is called. */
    private volatile @Nullable Relabelling uploaded;

    /** Goes up at the start and at the end of each change, so it is odd while one runs. */
    @GuardedBy("this")
    private int changes;

    /** Whether a crash would lose something that was written through a handle which is still open. */
    @GuardedBy("this")
    private boolean unsynced;

    private volatile boolean mayHavePages;
    private volatile boolean open;
    private volatile boolean mayGrow;
    private volatile long believedUntilNanos;
    private volatile OtherTimes times = OtherTimes.NONE;

    Node(long id, long number, Attributes attributes, long nowNanos, SavedState saved) {
        this.saved = saved;
        this.id = id;
        this.number = number;
        this.kind = attributes.kind();
        this.attributes = attributes;
        this.believedUntilNanos = nowNanos;
    }

    /** What the kernel calls this node. No other node of the mount ever has it. */
    long id() {
        return id;
    }

    /** What programs see as {@code st_ino}. */
    long number() {
        return number;
    }

    boolean isDirectory() {
        return kind == Kind.DIRECTORY;
    }

    boolean isFile() {
        return kind == Kind.FILE;
    }

    /** Whether the file was opened as one that is declared append-only. */
    boolean mayGrow() {
        return mayGrow;
    }

    void setMayGrow(boolean declared) {
        mayGrow = declared;
    }

    boolean isOpen() {
        return open;
    }

    long believedUntilNanos() {
        return believedUntilNanos;
    }

    void believeUntil(long nanos) {
        believedUntilNanos = nanos;
    }

    OtherTimes times() {
        return times;
    }

    void setTimes(OtherTimes now) {
        times = now;
    }

    /** An open file knows of local writes and of uploads, which change its attributes and keep its node. */
    synchronized Attributes attributes() {
        Relabelling upload = uploaded;
        if (upload != null && upload.before().sameContent(attributes)) {
            uploaded = null;
            setAttributes(upload.now());
        }
        if (!handles.isEmpty()) {
            LarderFile file = handles.get(0).file();
            Attributes seen = file.attributes();
            // The origin can change a mode or a time and keep the version. The descriptor still shows the old ones.
            if (!seen.equals(lastSeen)) {
                lastSeen = seen;
                setAttributes(seen);
            }
        }
        return attributes;
    }

    /** Our own upload has given the same bytes another version. */
    void uploaded(Attributes before, Attributes now) {
        uploaded = new Relabelling(before, now);
    }

    /** We have changed one of the file's names, which has left its bytes as they were. */
    synchronized void relinked(Attributes now) {
        Attributes known = attributes();
        if (now.sizeBytes() == known.sizeBytes() && now.mtimeNanos() == known.mtimeNanos() && !isOtherFile(now)) {
            setAttributes(now);
        }
    }

    /** This node's file is no longer the one under its name. */
    void displace() {
        displaced = true;
    }

    /** As {@link #displace}, and records it. The uploader may not call this. */
    synchronized void lose() {
        displace();
        save(0);
    }

    /** Takes the attributes that this node's name has now. Returns false if they are another node's. */
    synchronized boolean accept(Attributes newer) {
        return !isOtherFile(newer) && (isOpenAndCurrent() || take(newer));
    }

    /** One name of a file can become another file while the others stay, so for them the ids have to agree. */
    @GuardedBy("this")
    private boolean isOtherFile(Attributes newer) {
        UnixAttributes known = attributes().unix();
        return known.isLinked() && known.fileId() != newer.unix().fileId();
    }

    synchronized boolean isOpenAndCurrent() {
        return !handles.isEmpty() && handles.get(0).file().isCurrent();
    }

    @GuardedBy("this")
    private boolean take(Attributes newer) {
        Attributes known = attributes();
        // The other side of a conflict can have the very version of our copy, where versions are whole seconds.
        boolean same = !displaced
                && Presentation.typeBits(newer) == Presentation.typeBits(known)
                && switch (kind) {
                    case DIRECTORY -> true;
                    case SYMLINK -> newer.linkTarget().equals(known.linkTarget());
                    case FILE ->
                        mayHavePages || open
                                ? newer.sameContent(known)
                                : newer.sizeBytes() == known.sizeBytes()
                                        || (mayGrow && newer.sizeBytes() > known.sizeBytes());
                };
        if (same) {
            setAttributes(newer);
        }
        return same;
    }

    /** Adds a handle that was opened by name. Returns false if its file is another node's. */
    synchronized boolean attach(FileHandle handle) {
        LarderFile file = handle.file();
        if (!(isOpenAndCurrent() && file.isCurrent()) && !take(file.attributes())) {
            return false;
        }
        add(handle);
        return true;
    }

    /** Adds a handle whose file is known to be this node's. */
    synchronized void add(FileHandle handle) {
        handles = open ? handles : new ArrayList<>(1);
        handles.add(handle);
        open = true;
        if (handle.writes()) {
            mayHavePages = true;
        }
    }

    /** Adds a reading handle that shares a file which is open already, and so needs no name. Null if none is. */
    synchronized @Nullable FileHandle share(long handleId) {
        FileHandle other = anyHandle();
        if (other == null) {
            return null;
        }
        FileHandle handle = new FileHandle(handleId, this, false, other.file());
        add(handle);
        return handle;
    }

    /** Returns whether the handle was the last one of its file, which is then the caller's to close. */
    synchronized boolean detach(FileHandle handle) {
        attributes();
        handles.remove(handle);
        open = !handles.isEmpty();
        handles = open ? handles : List.of();
        lastSeen = null;
        return handles.stream().noneMatch(other -> other.file() == handle.file());
    }

    synchronized @Nullable FileHandle anyHandle() {
        return handles.isEmpty() ? null : handles.get(0);
    }

    synchronized @Nullable FileHandle writer() {
        return handles.stream().filter(FileHandle::writes).findFirst().orElse(null);
    }

    boolean mayHavePages() {
        return mayHavePages;
    }

    /** Called before the kernel gets any data. From then on the node is bound to its version. */
    void givePages() {
        if (!mayHavePages) {
            synchronized (this) {
                mayHavePages = true;
            }
        }
    }

    /**
     * Moves every handle to another version of the same size, unless the kernel has had data of this one.
     *
     * @return the files that are no longer in use: the old ones, or else the one that was offered
     */
    synchronized List<LarderFile> switchTo(LarderFile newer) {
        Attributes known = attributes();
        Attributes offered = newer.attributes();
        if (mayHavePages || !open || offered.sizeBytes() != known.sizeBytes() || offered.sameContent(known)) {
            return List.of(newer);
        }
        List<LarderFile> old = handles.stream().map(FileHandle::file).distinct().toList();
        handles.forEach(handle -> handle.moveTo(newer));
        setAttributes(offered);
        return old;
    }

    /** Changes the content, after every change that came earlier. */
    void inWriteOrder(IoAction change) throws IOException {
        ReentrantLock order = writeOrder();
        order.lock();
        try {
            countChange();
            change.run();
        } finally {
            countChange();
            order.unlock();
        }
    }

    /** Returns once the changes that have begun have ended. */
    void awaitChanges() {
        ReentrantLock order = writeOrder();
        order.lock();
        order.unlock();
    }

    /** Most nodes are never written to, and there are many. */
    private synchronized ReentrantLock writeOrder() {
        if (writeOrder == null) {
            writeOrder = new ReentrantLock(true);
        }
        return writeOrder;
    }

    private synchronized void countChange() {
        changes++;
        if (!unsynced && writer() != null) {
            unsynced = true;
            save(0);
        }
    }

    /** Runs something that makes the changes so far durable. */
    void sync(IoAction commit) throws IOException {
        int before;
        synchronized (this) {
            before = changes;
        }
        commit.run();
        synchronized (this) {
            if (unsynced && changes == before && before % 2 == 0) {
                handOver(0);
            }
        }
    }

    /** Records that the content, as it is now, will outlive this daemon. */
    synchronized void handOver(long token) {
        attributes();
        unsynced = false;
        save(token);
    }

    /** Takes up what an earlier daemon recorded. The kernel may have pages from then. */
    synchronized void restore(SavedContent content) {
        mayHavePages = true;
        // The handles of a crashed daemon's unsynced writes stay lost, however many daemons follow.
        unsynced = content.unsynced();
        displaced = content.displaced() || unsynced;
    }

    @GuardedBy("this")
    private void setAttributes(Attributes now) {
        boolean changed = saved.isKept() && !now.equals(attributes);
        attributes = now;
        if (changed) {
            save(0);
        }
    }

    @GuardedBy("this")
    private void save(long token) {
        if (saved.isKept()) {
            saved.put(id, new SavedContent(attributes, displaced, unsynced, token));
        }
    }
}
