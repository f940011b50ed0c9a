package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;

/**
 * Guesses whole files, from the files that have been read, by whichever process.
 *
 * <ul>
 *   <li>Files that are read in the order of their listing, as by tar, are followed by the next ones.
 *   <li>Once more than a sample of a directory has been read, in any order, the rest of it follows.
 *   <li>Once more than a sample of a tree has been read, in several of its directories, the rest of the tree follows.
 * </ul>
 *
 * <p>The last two take only files that resemble those read, by suffix and size. Each directory and each tree has an
 * allowance from the budget, and a tree that is being sampled also holds down the directories in it.
 */
public final class TreePredictor {
    /** No larger file is guessed, or counts as one of many. */
    public static final long FILE_BYTES_MAX = 64 << 20;

    private static final int FILES_BEFORE_START = 3;
    private static final int IN_ORDER_AHEAD_PER_READ = 8;
    private static final int IN_ORDER_AHEAD_MAX = 256;
    private static final int QUEUED_MAX = 1024;
    private static final int LISTINGS_AT_ONCE = 16;
    private static final int LEVELS_MAX = 8;
    private static final int DIRECTORIES_MAX = 8192;
    private static final int UNREAD_MAX = 1 << 15;
    private static final long IDLE_NANOS = TimeUnit.MINUTES.toNanos(2);

    /** What is known of the origin's names without asking it. */
    public interface KnownNames {
        /** Sorted by name. Null if the directory has not been listed. */
        @Nullable
        List<DirectoryEntry> entries(ObjectPath directory);

        /** Negative if it is not known. */
        long sizeBytes(ObjectPath file);
    }

    /** A file to fetch unless it has more than {@code bytesMax}. Each must be reported to {@link #dequeued}. */
    public record FileGuess(ObjectPath path, long bytesMax, boolean dueSoon) {}

    /** The files to fetch, and the directories to list so that further ones can be named. */
    public record TreeAdvice(List<FileGuess> files, List<ObjectPath> directories) {}

    private final KnownNames names;
    private final GuessBudget budget;
    private final Clock clock;

    @GuardedBy("this")
    private final Map<ObjectPath, WatchedDirectory> directories = new HashMap<>();

    /** The files that have been guessed and not read, and the bytes that each was charged. */
    @GuardedBy("this")
    private final Map<ObjectPath, Long> unread = new HashMap<>();

    @GuardedBy("this")
    private final Map<ObjectPath, Long> queued = new HashMap<>();

    @GuardedBy("this")
    private long queuedBytes;

    @GuardedBy("this")
    private long readAtNanos;

    public TreePredictor(KnownNames names, GuessBudget budget, Clock clock) {
        this.names = names;
        this.budget = budget;
        this.clock = clock;
    }

    /**
     * A file has been read that was not in the cache, or only because it had been guessed.
     *
     * @param roomBytes how much may be guessed and unread in all files together
     */
    public synchronized TreeAdvice read(ObjectPath file, long sizeBytes, long roomBytes) {
        if (clock.nanos() - readAtNanos > IDLE_NANOS
                || directories.size() > DIRECTORIES_MAX
                || unread.size() > UNREAD_MAX) {
            directories.clear();
            unread.clear();
        }
        readAtNanos = clock.nanos();
        refund(file);
        WatchedDirectory home = watch(file.parent());
        int inOrder = home.read(file.name(), sizeBytes);
        Round round = new Round(roomBytes - budget.unreadBytes() - queuedBytes);
        List<WatchedDirectory> trees = home.withAncestors(LEVELS_MAX);
        for (WatchedDirectory tree : trees) {
            if (tree.isWidelyRead() && !tree.isBeyondSample(true)) {
                round.leftBytes = Math.min(round.leftBytes, spendable(tree, true));
            }
        }
        if (inOrder >= FILES_BEFORE_START) {
            int files = Math.min(IN_ORDER_AHEAD_MAX, IN_ORDER_AHEAD_PER_READ * (inOrder - FILES_BEFORE_START + 1));
            round.begin(home.tally(false), spendable(home, false), true);
            home.offerNext(files, round);
        }
        if (home.tally(false).files() >= FILES_BEFORE_START && home.isBeyondSample(false)) {
            round.begin(home.tally(false), spendable(home, false), false);
            home.offerRest(round);
        }
        for (WatchedDirectory tree : trees) {
            if (tree.isWidelyRead() && tree.isBeyondSample(true)) {
                round.begin(tree.tally(true), spendable(tree, true), false);
                offerTree(tree, LEVELS_MAX, round);
            }
        }
        return new TreeAdvice(round.files, round.toList);
    }

    /** A guess has left the queue. If it fetched nothing, its bytes may be spent on another. */
    public synchronized void dequeued(ObjectPath file, boolean fetches) {
        queuedBytes -= Objects.requireNonNullElse(queued.remove(file), 0L);
        if (!fetches) {
            refund(file);
        }
    }

    @GuardedBy("this")
    private void refund(ObjectPath file) {
        Long charged = unread.remove(file);
        if (charged != null) {
            watch(file.parent()).charge(-charged);
        }
    }

    private long spendable(WatchedDirectory directory, boolean wholeTree) {
        ReadTally tally = directory.tally(wholeTree);
        return budget.allowance(tally.bytes(), directory.fileCount(wholeTree) * tally.meanBytes())
                - tally.unreadBytes();
    }

    /** Returns whether nothing is left to offer in the tree. */
    @GuardedBy("this")
    private boolean offerTree(WatchedDirectory directory, int levels, Round round) {
        if (directory.isExhaustedFor(round.suffixes())) {
            return true;
        }
        if (!directory.isListed()) {
            if (round.toList.size() < LISTINGS_AT_ONCE && directory.mayAskForListing()) {
                round.toList.add(directory.path());
            }
            return false;
        }
        boolean exhausted = directory.offerRest(round);
        for (String name : levels > 0 ? directory.subdirectories() : List.<String>of()) {
            if (round.spent || directories.size() >= DIRECTORIES_MAX) {
                return false;
            }
            exhausted &= offerTree(watch(directory.path().child(name)), levels - 1, round);
        }
        if (exhausted) {
            directory.exhaustedFor(round.suffixes());
        }
        return exhausted;
    }

    @GuardedBy("this")
    private WatchedDirectory watch(ObjectPath path) {
        WatchedDirectory directory = directories.get(path);
        if (directory == null) {
            directory = new WatchedDirectory(path, path.isRoot() ? null : watch(path.parent()), names);
            directories.put(path, directory);
        }
        return directory;
    }

    /** Collects the guesses that one read leads to, for one directory or tree after the other. */
    private final class Round implements WatchedDirectory.Taker {
        private final List<FileGuess> files = new ArrayList<>();
        private final List<ObjectPath> toList = new ArrayList<>();
        private ReadTally model = new ReadTally();
        private long leftBytes;
        private long scopeBytes;
        private boolean dueSoon;
        private boolean spent;

        Round(long leftBytes) {
            this.leftBytes = leftBytes;
        }

        void begin(ReadTally read, long spendableBytes, boolean soon) {
            model = read;
            scopeBytes = spendableBytes;
            dueSoon = soon;
            spent = Math.min(leftBytes, scopeBytes) <= 0;
        }

        @Override
        public Set<String> suffixes() {
            return model.suffixes();
        }

        @Override
        public boolean take(WatchedDirectory directory, ObjectPath file) {
            long known = spent ? 0 : names.sizeBytes(file);
            long bytes = known < 0 ? model.meanBytes() : known;
            long bytesMax = Math.max(Block.BYTES, Math.min(FILE_BYTES_MAX, 4 * model.meanBytes()));
            if (!spent && (bytes == 0 || bytes > bytesMax)) {
                return true;
            }
            synchronized (TreePredictor.this) {
                // One file that is larger than the others must not hold up those behind it for long.
                spent |= bytes > leftBytes || bytes > 2 * scopeBytes || queued.size() >= QUEUED_MAX;
                if (!spent && queued.putIfAbsent(file, bytes) == null) {
                    queuedBytes += bytes;
                    unread.put(file, bytes);
                    directory.charge(bytes);
                    files.add(new FileGuess(file, bytesMax, dueSoon));
                    leftBytes -= bytes;
                    scopeBytes -= bytes;
                }
            }
            return !spent;
        }
    }
}
