package org.larderfs.internal.origin.file;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Keeps the names of a file together when its content is replaced. An upload makes a new file, so that it appears whole
 * or not at all, and each other name of the old file is then moved over to the new one. Names outside the origin, such
 * as those in a backup made of hard links, keep the old content.
 *
 * <p>No file system can tell a file's names, so they are remembered as they are seen. If some are missing, the tree is
 * searched outwards from the file. That takes listings alone, because they give inode numbers.
 */
final class HardLinks {
    private static final Logger LOG = LoggerFactory.getLogger(HardLinks.class);
    private static final int REMEMBERED_MAX = 50_000;
    private static final int SEARCHED_MAX = 100_000;

    /** Where every file has a name outside the origin, each upload would search in vain, and take that much longer. */
    private static final int PAUSE_PER_FRUITLESS_SEARCH = 10;

    private final Tree tree;
    private final Clock clock;

    /** By inode number. These are hints: each is checked before it is used. */
    private final Cache<Long, Set<ObjectPath>> names = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(REMEMBERED_MAX)
            .weigher((Long inode, Set<ObjectPath> paths) -> paths.size())
            .build();

    private final Object searchLock = new Object();

    @GuardedBy("searchLock")
    private long nextSearchNanos;

    HardLinks(Tree tree, Clock clock) {
        this.tree = tree;
        this.clock = clock;
        this.nextSearchNanos = clock.nanos();
    }

    void note(ObjectPath path, FileStat stat) {
        if (stat.isRegular() && stat.links() > 1) {
            note(path, stat.inode());
        }
    }

    private void note(ObjectPath path, long inode) {
        names.asMap().compute(inode, (same, known) -> {
            Set<ObjectPath> paths = known != null ? known : ConcurrentHashMap.newKeySet();
            paths.add(path);
            return paths;
        });
    }

    /** The other names that the file at a path has within the origin, as far as they can be found. */
    List<ObjectPath> twinsOf(ObjectPath path, FileStat file, Runnable progressed) throws IOException {
        if (!file.isRegular() || file.links() <= 1) {
            return List.of();
        }
        List<ObjectPath> twins = knownTwins(path, file);
        if (twins.size() >= file.links() - 1) {
            return twins;
        }
        synchronized (searchLock) {
            long start = clock.nanos();
            if (start - nextSearchNanos >= 0 && !new Search(file, progressed).from(path.parent())) {
                long end = clock.nanos();
                nextSearchNanos = end + PAUSE_PER_FRUITLESS_SEARCH * (end - start);
            }
        }
        return knownTwins(path, file);
    }

    private List<ObjectPath> knownTwins(ObjectPath path, FileStat file) throws LarderException {
        List<ObjectPath> twins = new ArrayList<>();
        for (ObjectPath other : names.asMap().getOrDefault(file.inode(), Set.of())) {
            try {
                if (!other.equals(path) && tree.at(other, DirectoryName::stat).isSameInode(file)) {
                    twins.add(other);
                }
            } catch (LarderException e) {
                requireAnswer(e);
            }
        }
        return twins;
    }

    /** Makes each of the twins, if it still is the old file, a name of the new one. */
    void relink(List<ObjectPath> twins, FileStat old, UnixFile replacement, Runnable progressed) throws IOException {
        for (ObjectPath twin : twins) {
            try {
                tree.at(twin, place -> {
                    DirectoryName temporary = place.beside(TemporaryNames.forUpload());
                    temporary.linkTo(replacement);
                    try {
                        if (place.stat().hasSameContent(old)) {
                            temporary.renameOver(place);
                            note(twin, replacement.stat());
                        }
                    } finally {
                        temporary.unlink();
                    }
                    tree.sync(place);
                    return place;
                });
            } catch (LarderException e) {
                requireAnswer(e);
                LOG.warn("The hard link {} keeps its old content: {}", twin, e.getMessage());
            }
            progressed.run();
        }
    }

    private static void requireAnswer(LarderException failure) throws LarderException {
        if (failure.reason() == Reason.UNREACHABLE) {
            throw failure;
        }
    }

    /** One search for a file's names. It notes every inode that it meets twice, which serves later uploads too. */
    private final class Search {
        private final FileStat wanted;
        private final Runnable progressed;
        private final Map<Long, ObjectPath> seen = new HashMap<>();
        private final Set<ObjectPath> listed = new HashSet<>();
        private final Deque<ObjectPath> queue = new ArrayDeque<>();
        private int entries;
        private int found;

        Search(FileStat wanted, Runnable progressed) {
            this.wanted = wanted;
            this.progressed = progressed;
        }

        /** Looks below the directory, then below its parent, and so on. Returns whether all names were found. */
        boolean from(ObjectPath directory) throws LarderException {
            ObjectPath top = directory;
            queue.add(top);
            while (found < wanted.links() && entries < SEARCHED_MAX && !(queue.isEmpty() && top.isRoot())) {
                if (queue.isEmpty()) {
                    top = top.parent();
                    queue.add(top);
                }
                ObjectPath next = queue.remove();
                if (listed.add(next)) {
                    list(next);
                }
            }
            return found >= wanted.links();
        }

        private void list(ObjectPath path) throws LarderException {
            try {
                tree.at(path, place -> {
                    try (UnixFile directory = place.open(UnixFile.OpenFor.ENTER)) {
                        directory.list((name, inode, mayBeDirectory) -> {
                            progressed.run();
                            if (entries++ < SEARCHED_MAX
                                    && Names.isShowable(name)
                                    && !TemporaryNames.isTemporary(name)) {
                                meet(path.child(name), inode, mayBeDirectory);
                            }
                        });
                    }
                    return place;
                });
            } catch (LarderException e) {
                requireAnswer(e);
            }
        }

        private void meet(ObjectPath path, long inode, boolean mayBeDirectory) {
            ObjectPath earlier = seen.putIfAbsent(inode, path);
            if (earlier != null) {
                note(earlier, inode);
            }
            if (earlier != null || inode == wanted.inode()) {
                note(path, inode);
            }
            if (inode == wanted.inode()) {
                found++;
            } else if (mayBeDirectory) {
                queue.add(path);
            }
        }
    }
}
