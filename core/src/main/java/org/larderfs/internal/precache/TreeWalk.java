package org.larderfs.internal.precache;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.Listing;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Clock;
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
    private static final long SETTLE_POLL_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** Receives what the walk finds, on the caller's thread. */
    interface FileVisitor {
        void file(ObjectPath path, Attributes attributes);

        void unreadable(ObjectPath path, IOException cause);
    }

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final FileVisitor visitor;
    private final Deque<ObjectPath> directories = new ArrayDeque<>();
    private @Nullable Long firstUnsettledNanos;

    TreeWalk(RetryingOrigin remote, InodeCache inodes, FileVisitor visitor) {
        this.remote = remote;
        this.inodes = inodes;
        this.visitor = visitor;
    }

    void walk(ObjectPath root) throws IOException {
        found(root, settled(root, inodes.stat(root)));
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
            Map<ObjectPath, Listing> listings =
                    askAll(some, directory -> inodes.listAsync(directory, true), inodes::list);
            for (Map.Entry<ObjectPath, Listing> listed : listings.entrySet()) {
                for (DirectoryEntry entry : listed.getValue().entries()) {
                    entries.add(listed.getKey().child(entry.name()));
                    if (entries.size() == LOOKUPS_AT_ONCE) {
                        lookUp(entries);
                        entries.clear();
                    }
                }
            }
            lookUp(entries);
        }
    }

    private void lookUp(List<ObjectPath> paths) throws IOException {
        askAll(paths, inodes::statAsync, path -> settled(path, inodes.stat(path)))
                .forEach(this::found);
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
    private Attributes settled(ObjectPath path, Attributes first) throws IOException {
        Clock clock = remote.clock();
        Attributes attributes = first;
        for (int tries = 0; attributes.version().provisional(); tries++) {
            firstUnsettledNanos = Objects.requireNonNullElse(firstUnsettledNanos, clock.nanos());
            if (tries > 0 && clock.nanos() - firstUnsettledNanos > SETTLE_NANOS) {
                break;
            }
            clock.sleep(tries == 0 ? 0 : SETTLE_POLL_NANOS);
            inodes.doubt(path);
            attributes = inodes.stat(path);
        }
        return attributes;
    }

    /** Asks one question, and waits for its answer as a program would: for a while, and in an outage from memory. */
    private interface BlockingLookup<T> {
        T ask(ObjectPath path) throws IOException;
    }

    /**
     * Sends all questions at once, and then takes the answers in turn. It leaves out what has just been deleted, and
     * what the origin refuses. An outage fails the whole walk.
     */
    private <T> Map<ObjectPath, T> askAll(
            List<ObjectPath> paths, Function<ObjectPath, CompletableFuture<T>> send, BlockingLookup<T> question)
            throws IOException {
        List<CompletableFuture<T>> sent =
                remote.isReachable() ? paths.stream().map(send).toList() : List.of();
        Map<ObjectPath, T> answers = new LinkedHashMap<>();
        for (int i = 0; i < paths.size(); i++) {
            try {
                T early = i < sent.size()
                        ? sent.get(i).exceptionally(failure -> null).getNow(null)
                        : null;
                boolean usable = early != null
                        && !(early instanceof Attributes file && file.version().provisional());
                answers.put(paths.get(i), early != null && usable ? early : question.ask(paths.get(i)));
            } catch (IOException e) {
                if (LarderException.is(e, Reason.UNREACHABLE) || e instanceof InterruptedIOException) {
                    throw e;
                }
                if (!LarderException.is(e, Reason.NOT_FOUND)) {
                    visitor.unreadable(paths.get(i), e);
                }
            }
        }
        return answers;
    }
}
