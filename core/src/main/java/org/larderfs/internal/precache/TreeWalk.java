package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.Listing;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Finds the files at and below a path, with several lookups at a time. It goes through the inode cache, which thereby
 * stores all that an outage will need. Links are not followed.
 */
final class TreeWalk {
    private static final int DIRECTORIES_AT_ONCE = 16;
    private static final int LOOKUPS_AT_ONCE = 256;
    private static final int PATH_CHARS_MAX = 4096;
    private static final long SETTLE_NANOS = TimeUnit.SECONDS.toNanos(3);
    private static final long SETTLE_POLL_MILLIS = 250;

    /** Receives what the walk finds, on the caller's thread. */
    interface Visitor {
        void file(ObjectPath path, Attributes attributes);

        void unreadable(ObjectPath path, IOException cause);
    }

    private interface Question<T> {
        T ask(ObjectPath path) throws IOException;
    }

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final ExecutorService pool;
    private final Visitor visitor;
    private final Deque<ObjectPath> directories = new ArrayDeque<>();
    private final AtomicReference<@Nullable Long> firstUnsettledNanos = new AtomicReference<>();

    TreeWalk(Caches caches, ExecutorService pool, Visitor visitor) {
        this.remote = caches.remote();
        this.inodes = caches.inodes();
        this.pool = pool;
        this.visitor = visitor;
    }

    void walk(ObjectPath root) throws IOException {
        found(root, settled(root));
        for (ObjectPath above = root.parent(); !above.isRoot(); above = above.parent()) {
            if (inodes.lastKnown(above) == null && remote.isReachable()) {
                inodes.stat(above);
            }
        }
        while (!directories.isEmpty()) {
            List<ObjectPath> some = Stream.generate(directories::removeLast)
                    .limit(Math.min(DIRECTORIES_AT_ONCE, directories.size()))
                    .toList();
            List<ObjectPath> entries = new ArrayList<>();
            for (Map.Entry<ObjectPath, Listing> listed :
                    askAll(some, inodes::list).entrySet()) {
                for (DirectoryEntry entry : listed.getValue().entries()) {
                    entries.add(listed.getKey().child(entry.name()));
                    if (entries.size() == LOOKUPS_AT_ONCE) {
                        askAll(entries, this::settled).forEach(this::found);
                        entries.clear();
                    }
                }
            }
            askAll(entries, this::settled).forEach(this::found);
        }
    }

    private void found(ObjectPath path, Attributes attributes) {
        if (attributes.kind() == Kind.FILE) {
            visitor.file(path, attributes);
        } else if (attributes.kind() == Kind.DIRECTORY && path.text().length() > PATH_CHARS_MAX) {
            visitor.unreadable(path, new IOException("it lies too deep; the origin may have a loop of links"));
        } else if (attributes.kind() == Kind.DIRECTORY) {
            directories.add(path);
        }
    }

    /** What is cached of a file that has only just been written is fetched once more, so a walk waits, once. */
    private Attributes settled(ObjectPath path) throws IOException {
        Attributes attributes = inodes.stat(path);
        for (int tries = 0; attributes.version().provisional(); tries++) {
            long now = System.nanoTime();
            Long first = firstUnsettledNanos.compareAndExchange(null, now);
            if (tries > 0 && first != null && now - first > SETTLE_NANOS) {
                break;
            }
            PieceFetcher.pause(tries == 0 ? 0 : SETTLE_POLL_MILLIS);
            inodes.doubt(path);
            attributes = inodes.stat(path);
        }
        return attributes;
    }

    /** Leaves out what has just been deleted, and what the origin refuses. An outage fails the whole walk. */
    private <T> Map<ObjectPath, T> askAll(List<ObjectPath> paths, Question<T> question) throws IOException {
        List<Future<T>> asked = new ArrayList<>();
        Map<ObjectPath, T> answers = new LinkedHashMap<>();
        try {
            paths.forEach(path -> asked.add(pool.submit(() -> question.ask(path))));
            for (int i = 0; i < paths.size(); i++) {
                try {
                    answers.put(paths.get(i), asked.get(i).get());
                } catch (ExecutionException e) {
                    IOException cause = Failures.asIo(e.getCause());
                    if (LarderException.is(cause, Reason.UNREACHABLE)) {
                        throw cause;
                    }
                    if (!LarderException.is(cause, Reason.NOT_FOUND)) {
                        visitor.unreadable(paths.get(i), cause);
                    }
                }
            }
            return answers;
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        } catch (RejectedExecutionException e) {
            throw new LarderException(Reason.UNREACHABLE, "too many warms are being listed; try again later", e);
        } finally {
            asked.forEach(future -> future.cancel(false));
        }
    }
}
