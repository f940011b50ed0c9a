package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.SystemCalls.C;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.file.UnixFile.OpenFor;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Finds objects below the root, one name at a time, so that any depth can be reached and no link is followed. The root
 * is opened anew for each call: a descriptor that stayed open would keep its file system from being unmounted.
 */
final class Tree {
    private static final int MOUNT_POINTS_MAX = 1024;

    /** The file system that a directory was last found on. */
    private record Mounted(long device, FileSystemType type) {}

    /** An operation on the place that a path names. */
    @FunctionalInterface
    interface Operation<T> {
        T apply(DirectoryName place) throws IOException;
    }

    private final String root;
    private final Clock clock;
    private volatile boolean rootSeen;
    private volatile @Nullable Mounted rootMount;
    private volatile @Nullable RootIdentity boundRoot;

    /** Directories that lie on another file system than the root. */
    private final Cache<ObjectPath, Mounted> otherMounts = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(MOUNT_POINTS_MAX)
            .build();

    /**
     * Directories whose last sync failed. Nothing in them is reported until a sync has worked, or a caller that looks
     * whether its change has arrived would take it for durable. That also keeps further changes from adding to the set.
     */
    private final Set<ObjectPath> unsynced = ConcurrentHashMap.newKeySet();

    Tree(String root, Clock clock) {
        this.root = root;
        this.clock = clock;
    }

    /** Runs an operation, and gives its failures their reason. */
    <T> T at(ObjectPath path, Operation<T> operation) throws LarderException {
        try (DirectoryName place = locate(path)) {
            return operation.apply(place);
        } catch (IOException e) {
            throw explain(path, e);
        }
    }

    /** The root may be reached through links. Below it, only the last name may be one. */
    DirectoryName locate(ObjectPath path) throws LarderException {
        long seenNanos = clock.epochNanos();
        UnixFile directory = openRoot(path);
        try {
            long rootDevice = checkRoot(directory);
            ObjectPath parent = path.parent();
            if (!parent.isRoot()) {
                for (String name : parent.text().split("/")) {
                    try (UnixFile above = directory) {
                        directory = above.open(name, OpenFor.ENTER);
                    }
                }
            }
            DirectoryName place = new DirectoryName(path, directory, rootDevice, seenNanos);
            if (unsynced.contains(parent)) {
                sync(place);
            }
            return place;
        } catch (IOException e) {
            directory.close();
            throw explain(path, e);
        }
    }

    private UnixFile openRoot(ObjectPath wanted) throws LarderException {
        try {
            UnixFile directory = UnixFile.openRoot(root);
            rootSeen = true;
            return directory;
        } catch (ErrnoException e) {
            // A root that is gone is an unplugged disk or a lost network mount, not the deletion of all it held.
            if ((rootSeen || boundRoot != null || !wanted.isRoot())
                    && e.is(ErrnoException.ENOENT, ErrnoException.ENOTDIR)) {
                throw new LarderException(Reason.UNREACHABLE, where(wanted) + ": the origin's directory is gone", e);
            }
            throw explain(wanted, e);
        }
    }

    /** Returns the root's device. */
    private long checkRoot(UnixFile directory) throws IOException {
        FileStat stat = directory.stat();
        Mounted known = rootMount;
        if (known == null || known.device() != stat.device()) {
            known = new Mounted(stat.device(), FileSystemType.of(directory));
        }
        RootIdentity bound = boundRoot;
        if (bound != null && !bound.matches(RootIdentity.of(known.type(), stat))) {
            throw new LarderException(
                    Reason.UNREACHABLE,
                    where(ObjectPath.ROOT) + " is not the directory that it was; is its file system mounted?");
        }
        rootMount = known;
        return stat.device();
    }

    /** The identity of whatever directory is at the root now. */
    RootIdentity rootIdentity() throws LarderException {
        try (UnixFile directory = openRoot(ObjectPath.ROOT)) {
            return RootIdentity.of(FileSystemType.of(directory), directory.stat());
        } catch (IOException e) {
            throw explain(ObjectPath.ROOT, e);
        }
    }

    void bindTo(RootIdentity identity) {
        boundRoot = identity;
    }

    /** Notes which file system a directory lies on, for {@link #typeOf}. */
    void noteFileSystem(ObjectPath path, UnixFile directory, long rootDevice) throws ErrnoException {
        long device = directory.stat().device();
        Mounted known = otherMountOf(path);
        if (device == rootDevice) {
            otherMounts.invalidate(path);
        } else if (known == null || known.device() != device) {
            otherMounts.put(path, new Mounted(device, FileSystemType.of(directory)));
        }
    }

    /** The file system of a directory, as far as it is known. Makes no call. */
    FileSystemType typeOf(ObjectPath directory) {
        Mounted other = otherMountOf(directory);
        Mounted mounted = other != null ? other : rootMount;
        return mounted == null ? FileSystemType.UNKNOWN : mounted.type();
    }

    private @Nullable Mounted otherMountOf(ObjectPath directory) {
        for (ObjectPath path = directory; !path.isRoot(); path = path.parent()) {
            Mounted mounted = otherMounts.getIfPresent(path);
            if (mounted != null) {
                return mounted;
            }
        }
        return null;
    }

    /**
     * Makes a change to a name durable. The change has been made by then, so every failure is {@code UNREACHABLE}, which
     * leaves the outcome open.
     */
    void sync(DirectoryName changed) throws LarderException {
        ObjectPath directory = changed.path().parent();
        try {
            syncDirectory(changed.directory());
            unsynced.remove(directory);
        } catch (ErrnoException e) {
            unsynced.add(directory);
            throw new LarderException(
                    Reason.UNREACHABLE, where(directory) + ": cannot sync the directory: " + e.getMessage(), e);
        }
    }

    private static void syncDirectory(UnixFile directory) throws ErrnoException {
        try (UnixFile opened = directory.open(".", OpenFor.LIST)) {
            opened.sync();
        } catch (ErrnoException e) {
            if (e.is(ErrnoException.EACCES)) {
                // A directory that may be written but not read cannot be opened for a sync of its own.
                C.sync();
            } else if (!e.is(ErrnoException.EINVAL, ErrnoException.ENOSYS, ErrnoException.EOPNOTSUPP)) {
                // Those three come from file systems that have no such call, because their server does the syncing.
                throw e;
            }
        }
    }

    LarderException explain(ObjectPath path, IOException failure) {
        if (failure instanceof LarderException known) {
            return known;
        }
        Reason reason = failure instanceof ErrnoException call ? call.reason() : Reason.UNREACHABLE;
        return new LarderException(reason, where(path) + ": " + Failures.describe(failure), failure);
    }

    private String where(ObjectPath path) {
        return Names.printable(root) + (path.isRoot() ? "" : path);
    }

    static LarderException changed(ObjectPath path) {
        return new LarderException(Reason.STALE, path + " has changed at the origin");
    }
}
