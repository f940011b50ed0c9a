package org.larderfs.internal.metadata;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.LruMap;
import org.larderfs.internal.util.ObjectPath;

/**
 * Recognises a walk over a tree, and says which directories to list ahead of it. It does no I/O.
 *
 * <p>A walk is a set of listed directories, each but the top a child of another, in any order and by any number of
 * programs. From its third directory on, the subdirectories that have come to light are listed ahead, up to a multiple
 * of what the walk has listed itself. Where the origin has flat listings, the first guess is the whole tree, and a tree
 * that proves too large is taken a subtree at a time.
 */
final class WalkPredictor {
    static final int LISTINGS_BEFORE_GUESSING = 3;
    static final int GUESSES_PER_LISTING = 16;

    /** The most entries that one guess may bring. */
    static final int ENTRIES_MAX = 10_000;

    private static final int AHEAD_MAX = 1024;
    private static final int OUT_MAX = 32;
    private static final int FRONTIER_MAX = 8192;
    private static final int DIRECTORIES_MAX = 8192;
    private static final long IDLE_NANOS = TimeUnit.SECONDS.toNanos(10);

    /** A directory to list now. It has to be followed by {@link #ended}. */
    record ListingGuess(ObjectPath directory, boolean wholeTree, TreeVisit visit) {}

    /** One walk. Its fields are guarded by the predictor's lock. */
    static final class TreeVisit {
        private final ObjectPath top;
        private final Deque<ObjectPath> frontier = new ArrayDeque<>();
        private final Set<ObjectPath> tooLarge = new HashSet<>();
        private final Set<ObjectPath> out = new HashSet<>();
        private final Map<ObjectPath, Boolean> unanswered = new LruMap<>(OUT_MAX * 8);
        private long lastNanos;
        private long listed;
        private long guessed;
        private boolean topGuessed;

        private TreeVisit(ObjectPath top) {
            this.top = top;
        }
    }

    private final boolean flatListings;
    private final Predicate<ObjectPath> isListed;

    @GuardedBy("this")
    private final Map<ObjectPath, TreeVisit> visits = new LruMap<>(DIRECTORIES_MAX);

    /** @param isListed whether a believed listing of a directory is in memory */
    WalkPredictor(boolean flatListings, Predicate<ObjectPath> isListed) {
        this.flatListings = flatListings;
        this.isListed = isListed;
    }

    /** Hears that a program has asked for a listing. Guesses need not wait for its answer. */
    synchronized List<ListingGuess> asked(ObjectPath directory, long nowNanos) {
        if (current(directory, nowNanos) != null) {
            return List.of();
        }
        TreeVisit parents = directory.isRoot() ? null : current(directory.parent(), nowNanos);
        TreeVisit visit = parents == null ? new TreeVisit(directory) : parents;
        visits.put(directory, visit);
        visit.lastNanos = nowNanos;
        visit.listed++;
        visit.unanswered.put(directory, true);
        return guesses(visit);
    }

    /** Hears the answer to {@link #asked}. */
    synchronized List<ListingGuess> answered(ObjectPath directory, Supplier<List<ObjectPath>> below) {
        TreeVisit visit = visits.get(directory);
        if (visit == null || visit.unanswered.remove(directory) == null) {
            return List.of();
        }
        List<ObjectPath> subdirectories = below.get();
        // Most walks go depth first, so these are needed soonest.
        for (int i = Math.min(subdirectories.size(), FRONTIER_MAX) - 1; i >= 0; i--) {
            visit.frontier.addFirst(subdirectories.get(i));
            if (visit.frontier.size() > FRONTIER_MAX) {
                visit.frontier.removeLast();
            }
        }
        return guesses(visit);
    }

    /**
     * Hears how a guess has ended, and returns the next ones.
     *
     * @param listed the number of directories that it brought
     * @param found the subdirectories that it showed but did not list
     * @param tooLarge the directories whose trees a flat listing did not finish
     */
    synchronized List<ListingGuess> ended(
            ListingGuess guess, int listed, List<ObjectPath> found, Collection<ObjectPath> tooLarge) {
        TreeVisit visit = guess.visit();
        visit.out.remove(guess.directory());
        visit.guessed += Math.max(0, listed - 1);
        if (visit.tooLarge.size() < FRONTIER_MAX) {
            visit.tooLarge.addAll(tooLarge);
            tooLarge.forEach(visit.frontier::addFirst);
        }
        found.stream().limit(Math.max(0, FRONTIER_MAX - visit.frontier.size())).forEach(visit.frontier::addLast);
        return guesses(visit);
    }

    @GuardedBy("this")
    private @Nullable TreeVisit current(ObjectPath directory, long nowNanos) {
        TreeVisit visit = visits.get(directory);
        return visit != null && nowNanos - visit.lastNanos <= IDLE_NANOS ? visit : null;
    }

    @GuardedBy("this")
    private List<ListingGuess> guesses(TreeVisit visit) {
        List<ListingGuess> guesses = new ArrayList<>();
        long allowed = visit.listed < LISTINGS_BEFORE_GUESSING
                ? 0
                : Math.min(visit.listed * GUESSES_PER_LISTING, visit.listed + AHEAD_MAX);
        while (visit.guessed < allowed
                && visit.out.size() < OUT_MAX
                && !visit.out.contains(visit.top)
                && !visit.frontier.isEmpty()) {
            ObjectPath next = visit.frontier.removeFirst();
            if (isListed.test(next) || visit.out.contains(next) || (flatListings && isCovered(visit, next))) {
                continue;
            }
            if (flatListings && !visit.topGuessed) {
                visit.topGuessed = true;
                visit.frontier.addFirst(next);
                next = visit.top;
            }
            visit.out.add(next);
            visit.guessed++;
            guesses.add(new ListingGuess(next, flatListings && !visit.tooLarge.contains(next), visit));
        }
        return guesses;
    }

    /** Whether a flat listing that is out will bring this directory. */
    private static boolean isCovered(TreeVisit visit, ObjectPath directory) {
        return visit.out.stream().anyMatch(top -> directory.isWithin(top) && !visit.tooLarge.contains(top));
    }
}
