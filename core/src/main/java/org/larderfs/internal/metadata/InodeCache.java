package org.larderfs.internal.metadata;

import java.io.IOException;
import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Attributes and listings as the origin last gave them. Younger than the TTL they are believed; older, they are
 * validated; very old, they leave memory. Only what the origin has confirmed enters, and a failure never does.
 *
 * <p>This class decides whether to answer from {@link KnownMetadata} or to ask through {@link MetadataRequests}, and
 * what to serve in an outage.
 */
public final class InodeCache {
    /** Programs wait for a file by asking for it again and again, so a denial is not believed for a whole TTL. */
    static final long DENIED_NANOS = TimeUnit.SECONDS.toNanos(5);

    private static final long VALIDATION_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final int TREE_ENTRIES_MAX = 100_000;

    private final RetryingOrigin remote;
    private final Tracking tracking;
    private final boolean offline;
    private final Freshness freshness;
    private final KnownMetadata known;
    private final MetadataRequests requests;
    private volatile @Nullable MetadataGuesses guesses;
    private volatile Consumer<ObjectPath> changeListener = path -> {};

    /** {@code offline}: whether old answers are served while the origin is unreachable. */
    public InodeCache(
            RetryingOrigin remote, Tracking tracking, Duration ttl, boolean offline, Consumer<ObjectPath> onFileGone) {
        this.remote = remote;
        this.tracking = tracking;
        this.offline = offline;
        this.freshness = new Freshness(ttl, remote.appendOnly(), tracking, remote.clock());
        this.known =
                new KnownMetadata(tracking, remote.clock(), freshness, onFileGone, path -> changeListener.accept(path));
        this.requests = new MetadataRequests(remote, freshness, known);
    }

    /** From now on, attributes and listings are fetched ahead of programs. With no TTL they would be of no use. */
    public void startGuessing() {
        if (freshness.ttlNanos() > 0) {
            guesses = new MetadataGuesses(remote, known, requests, freshness.ttlNanos());
        }
    }

    /** Makes what keeps the stored attributes and listings within a limit. It has to be started. */
    public MetadataTrimmer trimmer(long limitBytes, Duration expiry, MetadataTrimmer.NeededFiles needed) {
        return new MetadataTrimmer(
                tracking,
                known,
                freshness,
                new MetadataTrimmer.Retention(limitBytes, expiry.toNanos(), needed, remote::isReachable));
    }

    /**
     * Makes sure that there is something to mount: a cached root or, soon, an answer from the origin.
     *
     * @param beforeStoring runs when the origin has answered, before anything of it is stored
     */
    public void requireRoot(Runnable beforeStoring) throws IOException {
        if (offline && lastKnown(ObjectPath.ROOT) != null) {
            return;
        }
        Stamp sent = freshness.stamp();
        Attributes root = remote.run(
                Urgency.DEMAND,
                progress -> remote.call(
                        progress, VALIDATION_NANOS / 2, () -> remote.origin().stat(ObjectPath.ROOT)));
        if (root.kind() != Kind.DIRECTORY) {
            throw new LarderException(
                    Reason.NOT_A_DIRECTORY, "the origin " + remote.status().url() + " is not a directory");
        }
        beforeStoring.run();
        known.found(ObjectPath.ROOT, root, sent);
    }

    public Attributes stat(ObjectPath path) throws IOException {
        MetadataGuesses predictors = guesses;
        Attributes fresh = known.fresh(path);
        if (fresh == null) {
            return lookUp(path, predictors);
        }
        if (predictors != null) {
            predictors.hit(path);
        }
        return fresh;
    }

    /** As {@link #stat}, but asks the origin however young the known attributes are. */
    public Attributes revalidate(ObjectPath path) throws IOException {
        known.attributes().markStale(path, null, freshness.stamp());
        requests.forgetStat(path);
        return lookUp(path, null);
    }

    private Attributes lookUp(ObjectPath path, @Nullable MetadataGuesses predictors) throws IOException {
        if (known.absenceBelievedNanos(path) > 0) {
            throw notFound(path);
        }
        Attributes old = lastKnown(path);
        if (offline && !remote.isReachable()) {
            Attributes remembered = old != null ? old : fromOldListing(path);
            if (remembered != null) {
                return remembered;
            }
        }
        OriginTask<Attributes> request = requests.stat(path, Urgency.DEMAND, DENIED_NANOS);
        if (predictors != null) {
            predictors.missed(path);
        }
        if (old != null) {
            return validated(request, old);
        }
        try {
            return request.await();
        } catch (LarderException e) {
            Attributes remembered = offline && e.reason() == Reason.UNREACHABLE ? fromOldListing(path) : null;
            if (remembered == null) {
                throw e;
            }
            return remembered;
        }
    }

    public Listing list(ObjectPath directory) throws IOException {
        Listing listing = known.listings().get(directory);
        MetadataGuesses predictors = guesses;
        if (listing == null || (!freshness.isFresh(directory, listing.stamp()) && (!offline || remote.isReachable()))) {
            OriginTask<Listing> request = requests.list(directory, Urgency.DEMAND);
            if (predictors != null) {
                predictors.asked(directory);
            }
            listing = listing == null ? request.await() : validated(request, listing);
        } else if (predictors != null) {
            predictors.asked(directory);
        }
        known.guessed().read(directory);
        if (predictors != null) {
            predictors.answered(directory, listing);
        }
        return listing;
    }

    /**
     * Looks a path up for a job that is known to come, such as a profile's. It feeds no predictor, and nothing old is
     * served. A missing name fails the future, and is believed missing for the whole TTL.
     */
    public CompletableFuture<Attributes> statAsync(ObjectPath path) {
        Attributes fresh = known.fresh(path);
        if (fresh != null) {
            return CompletableFuture.completedFuture(fresh);
        }
        return known.absenceBelievedNanos(path) > DENIED_NANOS
                ? CompletableFuture.failedFuture(notFound(path))
                : requests.stat(path, Urgency.AHEAD, Long.MAX_VALUE).result();
    }

    /** The same for a listing. {@code wholeTree}: the directories below will be needed too. */
    public CompletableFuture<Listing> listAsync(ObjectPath directory, boolean wholeTree) {
        known.guessed().read(directory);
        Listing fresh = known.freshStoredListing(directory);
        if (fresh != null) {
            return CompletableFuture.completedFuture(fresh);
        }
        if (!wholeTree || !remote.origin().listsTrees() || freshness.ttlNanos() == 0) {
            return requests.list(directory, Urgency.AHEAD).result();
        }
        return requests.listTree(directory, TREE_ENTRIES_MAX, Urgency.AHEAD)
                .result()
                .handle((outcome, failure) -> directory)
                .thenCompose(listed -> listAsync(listed, false));
    }

    /** Lists a directory on a guess, unless its listing is believed. One that proves very long is given up. */
    public void listAhead(ObjectPath directory) {
        if (remote.isReachable() && known.freshStoredListing(directory) == null) {
            requests.guessList(directory, WalkPredictor.ENTRIES_MAX);
        }
    }

    /** The attributes that were last seen, however old. Asks nobody. */
    public @Nullable Attributes lastKnown(ObjectPath path) {
        return known.lastKnown(path);
    }

    /** The attributes, if they are believed. Asks nobody. */
    public @Nullable Attributes fresh(ObjectPath path) {
        return known.fresh(path);
    }

    /** A listing that is in memory and believed. Asks nobody. */
    public @Nullable Listing freshListing(ObjectPath directory) {
        return known.freshListing(directory);
    }

    /** For how much longer {@link #stat} gives this path's attributes without asking; 0 if it would ask. */
    public long attributesBelievedNanos(ObjectPath path) {
        return known.attributesBelievedNanos(path);
    }

    /** For how much longer {@link #stat} denies this path without asking; 0 if it does not. */
    public long absenceBelievedNanos(ObjectPath path) {
        return known.absenceBelievedNanos(path);
    }

    /** For how much longer {@link #list} answers without asking; 0 if it would ask. */
    public long listingBelievedNanos(ObjectPath directory) {
        Listing listing = freshListing(directory);
        return listing == null ? 0 : freshness.remainingNanos(directory, listing.stamp());
    }

    /** Sets who hears of each path for which an earlier answer may no longer hold. The listener must not wait. */
    public void onChange(Consumer<ObjectPath> listener) {
        changeListener = listener;
    }

    /** A reply has contradicted what is known of a path. Its next use asks the origin. */
    public void doubt(ObjectPath path) {
        known.markStale(path);
        requests.forgetStat(path);
    }

    /** Stops believing everything at and below a path, and the listing that could deny it. */
    public void refresh(ObjectPath tree) {
        freshness.refresh(tree);
        requests.forgetList(tree.parent());
        known.listings().markStale(tree.parent());
    }

    /** Notes a change of our own that the origin has confirmed: new attributes or, for none, a deletion. */
    public void changed(ObjectPath path, @Nullable Attributes now) {
        requests.forgetStat(path);
        known.changed(path, now);
        changeListener.accept(path);
    }

    /** Notes a directory that we have just made, and so know to be empty. */
    public void created(ObjectPath directory, Attributes now) {
        changed(directory, now);
        known.guessed().read(directory);
        known.listings().put(directory, Listing.of(List.of(), freshness.stamp()));
    }

    /**
     * Notes our own rename of a directory. What was known below it serves an outage under the new name, and is
     * validated before any other use. No cached file counts as gone. After a kill it may be called again.
     *
     * @param cachedFiles by their old paths, because a file can be known although its directory was never listed
     */
    public void movedTree(ObjectPath from, ObjectPath to, Collection<ObjectPath> cachedFiles) {
        known.movedTree(from, to, cachedFiles);
    }

    /** What a listing of any age can say in an outage. It does not know a file's size. */
    private @Nullable Attributes fromOldListing(ObjectPath path) throws LarderException {
        Listing siblings = path.isRoot() ? null : known.listings().get(path.parent());
        Kind kind = siblings == null ? null : siblings.kindOf(path.name());
        if (siblings != null && kind == null) {
            throw notFound(path);
        }
        return kind == Kind.DIRECTORY ? Attributes.directory(0) : null;
    }

    private <T> T validated(OriginTask<T> request, T old) throws IOException {
        if (!offline) {
            return request.await();
        }
        try {
            return request.await(VALIDATION_NANOS);
        } catch (LarderException e) {
            if (e.reason() != Reason.UNREACHABLE) {
                throw e;
            }
            return old;
        }
    }

    private static LarderException notFound(ObjectPath path) {
        return new LarderException(Reason.NOT_FOUND, path + " does not exist");
    }
}
