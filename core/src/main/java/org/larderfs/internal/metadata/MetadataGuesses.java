package org.larderfs.internal.metadata;

import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.MetadataRequests.TreeOutcome;
import org.larderfs.internal.metadata.WalkPredictor.ListingGuess;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.ObjectPath;

/** Tells the predictors what programs look up and list, and sends the requests that they propose. Never waits. */
final class MetadataGuesses {
    private static final long WINDOW_NANOS_MAX = TimeUnit.MINUTES.toNanos(1);

    private final RetryingOrigin remote;
    private final KnownMetadata known;
    private final MetadataRequests requests;
    private final AttributePrefetch attributes;
    private final LookupPredictor lookups;
    private final WalkPredictor walks;

    MetadataGuesses(RetryingOrigin remote, KnownMetadata known, MetadataRequests requests, long ttlNanos) {
        this.remote = remote;
        this.known = known;
        this.requests = requests;
        this.attributes = new AttributePrefetch(remote.clock(), this::statAhead);
        this.lookups = new LookupPredictor(Math.min(ttlNanos, WINDOW_NANOS_MAX));
        this.walks =
                new WalkPredictor(remote.origin().listsTrees(), directory -> known.freshListing(directory) != null);
    }

    /** A lookup has been answered from memory. */
    void hit(ObjectPath path) {
        if (attributes.claim(path)) {
            statSiblings(path, known.freshListing(path.parent()));
        }
    }

    /** A lookup has gone to the origin. */
    void missed(ObjectPath path) {
        attributes.claim(path);
        if (path.isRoot() || !remote.isReachable()) {
            return;
        }
        Listing siblings = known.freshListing(path.parent());
        if (siblings != null) {
            statSiblings(path, siblings);
        } else if (remote.origin().listsEveryName()) {
            listParent(path);
        }
    }

    /** A program has asked for a listing. */
    void asked(ObjectPath directory) {
        next(walks.asked(directory, remote.clock().nanos()));
    }

    void answered(ObjectPath directory, Listing listing) {
        next(walks.answered(directory, () -> listing.subdirectories(directory)));
    }

    private void statSiblings(ObjectPath path, @Nullable Listing siblings) {
        if (siblings != null && remote.isReachable()) {
            attributes.lookedUp(path, siblings);
        }
    }

    private boolean statAhead(ObjectPath path) {
        if (known.fresh(path) != null) {
            return false;
        }
        requests.stat(path, Urgency.AHEAD, InodeCache.DENIED_NANOS);
        return true;
    }

    private void listParent(ObjectPath path) {
        ObjectPath directory = path.parent();
        Listing old = known.listings().inMemory(directory);
        int entriesMax = lookups.missed(
                path, old == null ? 0 : old.entries().size(), remote.clock().nanos());
        if (entriesMax > 0) {
            requests.guessList(directory, entriesMax).result().whenComplete((listing, failure) -> {
                lookups.ended(directory, listing != null);
                if (listing != null) {
                    // A job that searches several directories of a tree is as good as a walk.
                    asked(directory);
                    answered(directory, listing);
                }
            });
        }
    }

    private void start(List<ListingGuess> guesses) {
        for (ListingGuess guess : guesses) {
            ObjectPath directory = guess.directory();
            if (guess.wholeTree()) {
                requests.listTree(directory, WalkPredictor.ENTRIES_MAX, Urgency.AHEAD)
                        .result()
                        .whenComplete((outcome, failure) -> treeEnded(guess, outcome));
            } else {
                requests.guessList(directory, WalkPredictor.ENTRIES_MAX)
                        .result()
                        .whenComplete((listing, failure) -> next(walks.ended(
                                guess, 1, listing == null ? List.of() : listing.subdirectories(directory), Set.of())));
            }
        }
    }

    /** A flat listing that failed is treated as one that was too large: a policy may allow only the plain kind. */
    private void treeEnded(ListingGuess guess, @Nullable TreeOutcome outcome) {
        next(
                outcome == null
                        ? walks.ended(guess, 0, List.of(), Set.of(guess.directory()))
                        : walks.ended(guess, outcome.listed(), List.of(), outcome.unfinished()));
    }

    private void next(List<ListingGuess> guesses) {
        if (remote.isReachable() && !remote.isDisconnected()) {
            start(guesses);
        }
    }
}
