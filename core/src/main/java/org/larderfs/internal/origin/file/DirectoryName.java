package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.ErrnoException.ENOENT;
import static org.larderfs.internal.origin.file.SystemCalls.AT_FDCWD;
import static org.larderfs.internal.origin.file.SystemCalls.AT_SYMLINK_FOLLOW;
import static org.larderfs.internal.origin.file.SystemCalls.AT_SYMLINK_NOFOLLOW;
import static org.larderfs.internal.origin.file.SystemCalls.C;
import static org.larderfs.internal.origin.file.SystemCalls.call;
import static org.larderfs.internal.origin.file.SystemCalls.text;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Version;

/**
 * A name in an open directory of the origin, whether or not anything has that name. The root is "." in itself.
 *
 * @param seenNanos the time of day when the directory was opened, which is before any look at the name
 */
record DirectoryName(ObjectPath path, UnixFile directory, long rootDevice, long seenNanos) implements AutoCloseable {
    private static final int AT_REMOVEDIR = 0x200;
    private static final int RENAME_NOREPLACE = 1;
    private static final int RENAME_EXCHANGE = 2;
    private static final long UTIME_OMIT = (1L << 30) - 2;
    private static final long NANOS_PER_SECOND = 1_000_000_000;
    private static final int LINK_BYTES_MAX = 4096;

    /** Another name in the same directory. It shares the descriptor, and is not closed. */
    DirectoryName beside(String name) {
        return new DirectoryName(path.parent().child(name), directory, rootDevice, seenNanos);
    }

    /** An entry of the directory that is at this place, and is open as {@code opened}. It is not closed either. */
    DirectoryName inside(UnixFile opened, String name) {
        return new DirectoryName(path.child(name), opened, rootDevice, seenNanos);
    }

    UnixFile open(UnixFile.OpenFor purpose) throws ErrnoException {
        return directory.open(name(), purpose);
    }

    FileStat stat() throws ErrnoException {
        return directory.stat(name());
    }

    @Nullable
    FileStat statIfExists() throws ErrnoException {
        try {
            return stat();
        } catch (ErrnoException e) {
            if (!e.is(ENOENT)) {
                throw e;
            }
            return null;
        }
    }

    /** What the origin shows of the thing here. A device counts as missing. */
    Attributes attributes(FileStat stat) throws ErrnoException {
        Kind kind = stat.kind();
        if (kind == null) {
            throw new ErrnoException(ENOENT, "devices are not shown");
        }
        String target = kind == Kind.SYMLINK ? readLink() : "";
        return new Attributes(
                kind,
                stat.isRegular() ? stat.sizeBytes() : Names.toBytes(target).length,
                stat.mtimeNanos(),
                stat.mode() & stat.settableBits(),
                kind == Kind.FILE ? stat.version(seenNanos) : Version.NONE,
                target,
                stat.unix(rootDevice));
    }

    /** Whether the thing here is what a caller expects. Links are told apart by their targets, directories not at all. */
    boolean holds(FileStat stat, Attributes expected) throws ErrnoException {
        return stat.kind() == expected.kind()
                && switch (expected.kind()) {
                    case FILE -> stat.isVersion(expected);
                    case SYMLINK -> readLink().equals(expected.linkTarget());
                    case DIRECTORY -> true;
                };
    }

    /**
     * The attributes here after this process has moved or linked a file whose status was {@code ours}. If another writer
     * came between, they are the earlier ones, which no later stat matches: our bytes must not get that writer's version.
     */
    Attributes afterOwnChange(FileStat ours) throws IOException {
        FileStat now = stat();
        Attributes result = attributes(now.hasSameContent(ours) || ours.kind() != Kind.FILE ? now : ours);
        return result.withVersion(result.version().settled());
    }

    private String readLink() throws ErrnoException {
        byte[] target = new byte[LINK_BYTES_MAX];
        return Names.fromBytes(target, (int) call(() -> C.readlinkat(fd(), bytes(), target, target.length)));
    }

    void makeDirectory() throws ErrnoException {
        call(() -> C.mkdirat(fd(), bytes(), 0777));
    }

    void makeNode(int typeAndMode) throws ErrnoException {
        call(() -> C.mknodat(fd(), bytes(), typeAndMode, 0));
    }

    void makeSymlink(String target) throws ErrnoException {
        call(() -> C.symlinkat(text(target), fd(), bytes()));
    }

    /** Makes this a name of an open file. Fails if the name is taken. */
    void linkTo(UnixFile file) throws ErrnoException {
        call(() -> C.linkat(AT_FDCWD, file.procPath(), fd(), bytes(), AT_SYMLINK_FOLLOW));
    }

    /** Removes anything but a directory. A name that is already gone is no failure. */
    void unlink() throws ErrnoException {
        try {
            call(() -> C.unlinkat(fd(), bytes(), 0));
        } catch (ErrnoException e) {
            if (!e.is(ENOENT)) {
                throw e;
            }
        }
    }

    void removeDirectory() throws ErrnoException {
        call(() -> C.unlinkat(fd(), bytes(), AT_REMOVEDIR));
    }

    void renameOver(DirectoryName target) throws ErrnoException {
        rename(target, 0);
    }

    /**
     * Fails with EEXIST if the name is taken. NFS and many FUSE file systems cannot rename on that condition. There a
     * link does the refusing, and only for what cannot be linked is there a check and then a rename.
     */
    void renameToFreeName(DirectoryName target) throws ErrnoException {
        if (tryRename(target, RENAME_NOREPLACE)) {
            return;
        }
        if (tryLink(target)) {
            try {
                unlink();
            } catch (ErrnoException e) {
                target.unlink();
                throw e;
            }
        } else if (target.statIfExists() == null) {
            renameOver(target);
        } else {
            throw new ErrnoException(ErrnoException.EEXIST, "File exists");
        }
    }

    /** Swaps the two names in one step. Returns false where the file system cannot. */
    boolean tryExchange(DirectoryName other) throws ErrnoException {
        return tryRename(other, RENAME_EXCHANGE);
    }

    private boolean tryRename(DirectoryName target, int flags) throws ErrnoException {
        try {
            rename(target, flags);
            return true;
        } catch (ErrnoException e) {
            if (!e.isRefusal()) {
                throw e;
            }
            return false;
        }
    }

    private void rename(DirectoryName target, int flags) throws ErrnoException {
        call(() -> C.renameat2(fd(), bytes(), target.fd(), target.bytes(), flags));
    }

    private boolean tryLink(DirectoryName target) throws ErrnoException {
        try {
            call(() -> C.linkat(fd(), bytes(), target.fd(), target.bytes(), 0));
            return true;
        } catch (ErrnoException e) {
            if (!e.isRefusal() && !e.is(ErrnoException.EMLINK)) {
                throw e;
            }
            return false;
        }
    }

    void setTime(long mtimeNanos) throws ErrnoException {
        long[] times = {
            0, UTIME_OMIT, Math.floorDiv(mtimeNanos, NANOS_PER_SECOND), Math.floorMod(mtimeNanos, NANOS_PER_SECOND)
        };
        call(() -> C.utimensat(fd(), bytes(), times, AT_SYMLINK_NOFOLLOW));
    }

    private String name() {
        return path.isRoot() ? "." : path.name();
    }

    private byte[] bytes() {
        return text(name());
    }

    private int fd() {
        return directory.fd();
    }

    @Override
    public void close() {
        directory.close();
    }
}
