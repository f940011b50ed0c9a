package org.larderfs.internal.metadata;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Attributes and listings as the origin last gave them. Younger than the TTL they are believed; older, they are
 * validated; very old, they leave memory. Only what the origin has confirmed enters, and a failure never does.
 */
public final class InodeCache implements AutoCloseable {
    private static final long VALIDATION_NANOS = TimeUnit.SECONDS.toNanos(2);
    private static final int LOOKUP_THREADS = 32;
    private static final int PREFETCH_THREADS = 32;
    private static final int QUEUED_MAX = 4096;

    private final RetryingOrigin remote;
    private final boolean offline;
    private final Freshness freshness;
    private final AttributeTable attributes;
    private final ListingTable listings;
    private final SingleFlight<Attributes> stats;
    private final SingleFlight<Listing> lists;
    private final AttributePrefetch prefetch = new AttributePrefetch(this::fetchAhead);
    private final Consumer<ObjectPath> onFileGone;
    private final ThreadPoolExecutor lookupPool = Pools.bounded("lookup", LOOKUP_THREADS, QUEUED_MAX);
    private final ThreadPoolExecutor prefetchPool = Pools.bounded("lookup-ahead", PREFETCH_THREADS, QUEUED_MAX);
    private volatile Consumer<ObjectPath> changeListener = path -> {};

    /** {@code offline}: whether old answers are served while the origin is unreachable. */
    public InodeCache(
            RetryingOrigin remote, Tracking tracking, Duration ttl, boolean offline, Consumer<ObjectPath> onFileGone) {
        this.remote = remote;
        this.offline = offline;
        this.onFileGone = onFileGone;
        this.freshness = new Freshness(ttl, tracking);
        this.attributes = new AttributeTable(tracking, freshness.veryOld(), path -> changeListener.accept(path));
        this.listings = new ListingTable(tracking, freshness.veryOld());
        this.stats = new SingleFlight<>(freshness, this::requestAttributes);
        this.lists = new SingleFlight<>(freshness, this::requestListing);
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
        Progress progress = new Progress();
        Freshness.Stamp sent = freshness.stamp();
        Attributes root = remote.await(
                lookupPool.submit(() -> remote.call(
                        progress, VALIDATION_NANOS / 2, () -> remote.origin().stat(ObjectPath.ROOT))),
                progress);
        if (root.kind() != Kind.DIRECTORY) {
            throw new LarderException(
                    Reason.NOT_A_DIRECTORY, "the origin " + remote.status().url() + " is not a directory");
        }
        beforeStoring.run();
        attributes.offer(ObjectPath.ROOT, root, sent);
    }

    public Attributes stat(ObjectPath path) throws IOException {
        AttributeTable.Entry entry = attributes.get(path);
        Attributes known = entry == null ? null : entry.attributes();
        if (known != null && isBelieved(path, entry)) {
            if (prefetch.claim(path)) {
                lookAhead(path);
            }
            return known;
        }
        Listing siblings = path.isRoot() ? null : freshListing(path.parent());
        if (siblings != null && isDenied(siblings, path)) {
            throw notFound(path);
        }
        if (offline && !remote.isReachable()) {
            Attributes remembered = known != null ? known : fromOldListing(path);
            if (remembered != null) {
                return remembered;
            }
        }
        SingleFlight<Attributes>.Flight flight = stats.join(path, lookupPool);
        prefetch.claim(path);
        lookAhead(path);
        if (known != null) {
            return validated(flight, known);
        }
        try {
            return remote.await(flight.answer, flight.progress);
        } catch (LarderException e) {
            Attributes remembered = offline && e.reason() == Reason.UNREACHABLE ? fromOldListing(path) : null;
            if (remembered == null) {
                throw e;
            }
            return remembered;
        }
    }

    public Listing list(ObjectPath directory) throws IOException {
        Listing known = listings.get(directory);
        if (known != null && (freshness.isFresh(directory, known.stamp()) || (offline && !remote.isReachable()))) {
            return known;
        }
        SingleFlight<Listing>.Flight flight = lists.join(directory, lookupPool);
        return known != null ? validated(flight, known) : remote.await(flight.answer, flight.progress);
    }

    /** The attributes that were last seen, however old. Asks nobody. */
    public @Nullable Attributes lastKnown(ObjectPath path) {
        AttributeTable.Entry entry = attributes.get(path);
        return entry == null ? null : entry.attributes();
    }

    /** A listing that is in memory and believed. Asks nobody. */
    public @Nullable Listing freshListing(ObjectPath directory) {
        Listing listing = listings.inMemory(directory);
        return listing != null && freshness.isFresh(directory, listing.stamp()) ? listing : null;
    }

    /** For how much longer {@link #stat} gives this path's attributes without asking; 0 if it would ask. */
    public long attributesBelievedNanos(ObjectPath path) {
        AttributeTable.Entry entry = attributes.get(path);
        return entry != null && isBelieved(path, entry) ? freshness.remainingNanos(path, entry.stamp()) : 0;
    }

    /** For how much longer {@link #stat} denies this path without asking; 0 if it does not. */
    public long absenceBelievedNanos(ObjectPath path) {
        Listing siblings = path.isRoot() ? null : freshListing(path.parent());
        return siblings != null && isDenied(siblings, path)
                ? freshness.remainingNanos(path.parent(), siblings.stamp())
                : 0;
    }

    /** For how much longer {@link #list} answers without asking; 0 if it would ask. */
    public long listingBelievedNanos(ObjectPath directory) {
        Listing listing = freshListing(directory);
        return listing == null ? 0 : freshness.remainingNanos(directory, listing.stamp());
    }

    /** As {@link #stat}, but asks the origin however young the known attributes are. */
    public Attributes revalidate(ObjectPath path) throws IOException {
        attributes.doubt(path, freshness.stamp());
        stats.forget(path);
        return stat(path);
    }

    /** Sets who hears of each path for which an earlier answer may no longer hold. The listener must not wait. */
    public void onChange(Consumer<ObjectPath> listener) {
        changeListener = listener;
    }

    /** A reply has contradicted what is known of a path. Its next use asks the origin. */
    public void doubt(ObjectPath path) {
        attributes.doubt(path, freshness.stamp());
        stats.forget(path);
        changeListener.accept(path);
    }

    /** Doubts everything at and below a path, and the listing that could deny it. */
    public void refresh(ObjectPath tree) {
        freshness.refresh(tree);
        lists.forget(tree.parent());
        listings.doubt(tree.parent());
    }

    /** Notes a change of our own that the origin has confirmed: new attributes or, for none, a deletion. */
    public void changed(ObjectPath path, @Nullable Attributes now) {
        stats.forget(path);
        learn(path, now, freshness.stamp());
        listings.amend(path, now == null ? null : now.kind());
        changeListener.accept(path);
    }

    /** Notes a directory that we have just made, and so know to be empty. */
    public void created(ObjectPath directory, Attributes now) {
        changed(directory, now);
        ListingTable.Pending pending = listings.begin(directory);
        listings.offer(pending, Listing.of(List.of(), freshness.stamp()));
        listings.end(pending);
    }

    private boolean isBelieved(ObjectPath path, AttributeTable.@Nullable Entry entry) {
        return entry != null
                && entry.attributes() != null
                && !entry.doubted()
                && freshness.isFresh(path, entry.stamp());
    }

    /** Many servers hide dot files from their listings and serve them all the same. */
    private static boolean isDenied(Listing siblings, ObjectPath path) {
        return siblings.indexOf(path.name()) < 0 && !path.name().startsWith(".");
    }

    /** What a listing of any age can say in an outage. It does not know a file's size. */
    private @Nullable Attributes fromOldListing(ObjectPath path) throws LarderException {
        Listing siblings = path.isRoot() ? null : listings.get(path.parent());
        Kind kind = siblings == null ? null : siblings.kindOf(path.name());
        if (siblings != null && kind == null) {
            throw notFound(path);
        }
        return kind == Kind.DIRECTORY ? Attributes.directory(0) : null;
    }

    private <T> T validated(SingleFlight<T>.Flight flight, T known) throws IOException {
        if (!offline) {
            return remote.await(flight.answer, flight.progress);
        }
        try {
            return remote.await(flight.answer, flight.progress, VALIDATION_NANOS);
        } catch (LarderException e) {
            if (e.reason() != Reason.UNREACHABLE) {
                throw e;
            }
            return known;
        }
    }

    private void lookAhead(ObjectPath path) {
        Listing siblings = path.isRoot() || !remote.isReachable() ? null : freshListing(path.parent());
        if (siblings != null) {
            prefetch.lookedUp(path, siblings);
        }
    }

    private boolean fetchAhead(ObjectPath path) {
        if (prefetchPool.getQueue().size() > QUEUED_MAX / 2 || isBelieved(path, attributes.get(path))) {
            return false;
        }
        stats.join(path, prefetchPool);
        return true;
    }

    private Attributes requestAttributes(ObjectPath path, Freshness.Stamp sent, Progress progress) throws IOException {
        // Another request may have ended between the caller's look and its joining.
        AttributeTable.Entry entry = attributes.get(path);
        Attributes answer = entry == null ? null : entry.attributes();
        if (answer != null && isBelieved(path, entry)) {
            return answer;
        }
        try {
            answer = remote.call(progress, () -> remote.stat(path));
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND || e.reason() == Reason.NOT_A_DIRECTORY) {
                boolean wasKnown = lastKnown(path) != null;
                if (learn(path, null, sent).attributes() == null && wasKnown) {
                    listings.amend(path, null);
                }
            }
            throw e;
        }
        AttributeTable.Entry current = learn(path, answer, sent);
        return current.attributes() == null || current.doubted() ? answer : current.attributes();
    }

    private Listing requestListing(ObjectPath directory, Freshness.Stamp sent, Progress progress) throws IOException {
        Listing justListed = freshListing(directory);
        if (justListed != null) {
            return justListed;
        }
        ListingTable.Pending pending = listings.begin(directory);
        try {
            ListingCollector collector = new ListingCollector(directory, progress);
            remote.call(progress, () -> {
                remote.origin().list(directory, collector.attempt());
                return collector;
            });
            Listing listing = collector.finish(sent);
            reconcile(directory, listing, collector, progress);
            return listings.offer(pending, listing);
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND || e.reason() == Reason.NOT_A_DIRECTORY) {
                doubt(directory);
            }
            throw e;
        } finally {
            listings.end(pending);
        }
    }

    /** Brings the attributes of a directory's entries in line with its new listing. */
    private void reconcile(ObjectPath directory, Listing listing, ListingCollector collector, Progress progress) {
        Listing before = listings.get(directory);
        for (DirectoryEntry entry : before == null ? List.<DirectoryEntry>of() : before.entries()) {
            if (listing.kindOf(entry.name()) != entry.kind()) {
                ObjectPath path = directory.child(entry.name());
                if (isDenied(listing, path)) {
                    learn(path, null, listing.stamp());
                } else {
                    doubt(path);
                }
                progress.advance();
            }
        }
        for (DirectoryEntry entry : listing.entries()) {
            Attributes exact = collector.attributesOf(entry.name());
            if (exact != null) {
                attributes.offer(directory.child(entry.name()), exact, listing.stamp());
                progress.advance();
            }
        }
    }

    /** Stores an answer. When a path is gone, so is everything that was known below it. */
    private AttributeTable.Entry learn(ObjectPath path, @Nullable Attributes answer, Freshness.Stamp sent) {
        Attributes before = answer == null ? lastKnown(path) : null;
        AttributeTable.Entry current = attributes.offer(path, answer, sent);
        if (answer == null && current.stamp().equals(sent)) {
            if (before != null && before.kind() == Kind.FILE) {
                onFileGone.accept(path);
            }
            Listing below = listings.remove(path);
            if (below != null) {
                below.entries().forEach(entry -> learn(path.child(entry.name()), null, sent));
            }
        }
        return current;
    }

    private static LarderException notFound(ObjectPath path) {
        return new LarderException(Reason.NOT_FOUND, path + " does not exist");
    }

    @Override
    public void close() {
        Pools.stop(lookupPool);
        Pools.stop(prefetchPool);
    }
}
