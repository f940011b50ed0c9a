package org.larderfs.internal.metadata;

import java.time.Duration;
import java.util.Collection;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.AttributeTable.Known;
import org.larderfs.internal.metadata.ListingTable.PendingListing;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** What the origin has said so far, and how far it is still believed. Keeps attributes and listings in agreement. */
final class KnownMetadata {
    private final GuessedListings guessed = new GuessedListings();
    private final Freshness freshness;
    private final AttributeTable attributes;
    private final ListingTable listings;
    private final Consumer<ObjectPath> onFileGone;
    private final Consumer<ObjectPath> onReplaced;

    KnownMetadata(
            Tracking tracking,
            Clock clock,
            Freshness freshness,
            Consumer<ObjectPath> onFileGone,
            Consumer<ObjectPath> onReplaced) {
        this.freshness = freshness;
        this.onFileGone = onFileGone;
        this.onReplaced = onReplaced;
        Duration veryOld = freshness.veryOld();
        this.attributes = new AttributeTable(tracking, clock, veryOld, onReplaced);
        this.listings = new ListingTable(tracking, clock, veryOld);
    }

    AttributeTable attributes() {
        return attributes;
    }

    GuessedListings guessed() {
        return guessed;
    }

    ListingTable listings() {
        return listings;
    }

    @Nullable
    Attributes lastKnown(ObjectPath path) {
        Known known = attributes.get(path);
        return known == null ? null : known.attributes();
    }

    /** The attributes, if they are believed. */
    @Nullable
    Attributes fresh(ObjectPath path) {
        Known known = attributes.get(path);
        return known != null && believedNanos(path, known) > 0 ? known.attributes() : null;
    }

    long attributesBelievedNanos(ObjectPath path) {
        Known known = attributes.get(path);
        return known == null ? 0 : believedNanos(path, known);
    }

    private long believedNanos(ObjectPath path, Known known) {
        Attributes found = known.attributes();
        return found == null || known.stale() ? 0 : freshness.remainingNanos(path, known.stamp(), found);
    }

    /** A listing that is in memory and believed. */
    @Nullable
    Listing freshListing(ObjectPath directory) {
        return ifFresh(directory, listings.inMemory(directory));
    }

    /** The same, from the tracking data if need be. */
    @Nullable
    Listing freshStoredListing(ObjectPath directory) {
        return ifFresh(directory, listings.get(directory));
    }

    private @Nullable Listing ifFresh(ObjectPath directory, @Nullable Listing listing) {
        return listing != null && freshness.isFresh(directory, listing.stamp()) ? listing : null;
    }

    /** For how much longer a path counts as missing, by its directory's listing or by the origin's own denial. */
    long absenceBelievedNanos(ObjectPath path) {
        Listing siblings = path.isRoot() ? null : freshListing(path.parent());
        Known known = attributes.get(path);
        boolean listingIsLatest =
                siblings != null && (known == null || siblings.stamp().isAfter(known.stamp()));
        if (siblings != null && siblings.indexOf(path.name()) >= 0 && listingIsLatest) {
            return 0;
        }
        boolean contradicted = known != null && !listingIsLatest && (known.stale() || known.attributes() != null);
        long byListing = siblings != null && isDenied(siblings, path) && !contradicted
                ? Math.min(
                        freshness.remainingNanos(path.parent(), siblings.stamp()),
                        guessed.mayDenyNanos(path.parent(), freshness.nowNanos()))
                : 0;
        long byOrigin = known == null ? 0 : freshness.remainingNanos(path, known.stamp(), known.deniedNanos());
        return Math.max(byListing, byOrigin);
    }

    /** Many servers hide dot files from their listings and serve them all the same. */
    private static boolean isDenied(Listing siblings, ObjectPath path) {
        return siblings.indexOf(path.name()) < 0 && !path.name().startsWith(".");
    }

    /** Stores the answer to a stat, and returns the attributes of the latest request that has been answered. */
    Attributes found(ObjectPath path, Attributes answer, Stamp sent) {
        Known current = attributes.offer(path, answer, sent, 0);
        Listing siblings = path.isRoot() || !guessed.isUnread(path.parent()) ? null : freshListing(path.parent());
        if (siblings != null && isDenied(siblings, path)) {
            listings.markStale(path.parent());
        }
        return current.attributes() == null || current.stale() ? answer : current.attributes();
    }

    /** Stores the origin's denial of a name, which is an answer for so long. */
    void denied(ObjectPath path, Stamp sent, long believedNanos) {
        guessed.denied(path, freshness.nowNanos());
        boolean wasKnown = lastKnown(path) != null;
        if (gone(path, sent, believedNanos) && wasKnown) {
            listings.amend(path, null);
        }
    }

    /** Stores a complete listing with the attributes that came with it. */
    Listing listed(PendingListing request, ListingCollector collected, Stamp sent, Progress progress) {
        ObjectPath directory = collected.directory();
        Listing listing = collected.finish(sent);
        Listing before = listings.get(directory);
        for (DirectoryEntry entry : before == null ? List.<DirectoryEntry>of() : before.entries()) {
            if (listing.kindOf(entry.name()) != entry.kind()) {
                ObjectPath path = directory.child(entry.name());
                if (isDenied(listing, path)) {
                    gone(path, sent, 0);
                } else {
                    markStale(path);
                }
                progress.advance();
            }
        }
        boolean mayHaveRecords = before != null || attributes.mayHaveRecordsIn(directory);
        for (DirectoryEntry entry : listing.entries()) {
            Attributes exact = collected.attributesOf(entry.name());
            if (exact != null) {
                attributes.offerListed(directory.child(entry.name()), exact, sent, mayHaveRecords);
                progress.advance();
            }
        }
        return listings.offer(request, directory, listing);
    }

    void markStale(ObjectPath path) {
        attributes.markStale(path, null, freshness.stamp());
        onReplaced.accept(path);
    }

    /** Notes a change of our own: new attributes or, for none, a deletion. */
    void changed(ObjectPath path, @Nullable Attributes now) {
        Attributes before = lastKnown(path);
        if ((before != null && before.unix().isLinked())
                || (now != null && now.unix().isLinked())) {
            freshness.linkedFileChanged();
        }
        if (now == null) {
            gone(path, freshness.stamp(), 0);
        } else {
            attributes.offer(path, now, freshness.stamp(), 0);
        }
        listings.amend(path, now == null ? null : now.kind());
    }

    /** When a path is gone, so is everything that was known below it. Returns false if a later answer has the path. */
    private boolean gone(ObjectPath path, Stamp sent, long deniedNanos) {
        Attributes before = lastKnown(path);
        Known current = attributes.offer(path, null, sent, deniedNanos);
        if (current.stamp().equals(sent)) {
            if (before != null && before.kind() == Kind.FILE) {
                onFileGone.accept(path);
            }
            Listing below = listings.remove(path);
            if (below != null) {
                below.entries().forEach(entry -> gone(path.child(entry.name()), sent, 0));
            }
        }
        return current.attributes() == null;
    }

    /**
     * Carries what is known of a renamed directory over to its new name, for an outage. None of it is believed there,
     * because a rename can change versions. Each step copies before it deletes, so the whole can be repeated.
     */
    void movedTree(ObjectPath from, ObjectPath to, Collection<ObjectPath> unlistedFiles) {
        Listing replaced = listings.get(to);
        if (replaced != null && replaced.entries().isEmpty()) {
            listings.remove(to);
        }
        listings.amend(to, Kind.DIRECTORY);
        listings.amend(from, null);
        for (ObjectPath file : unlistedFiles) {
            for (ObjectPath path = file; path.isWithin(from) && !path.equals(from); path = path.parent()) {
                moveAttributes(path, path.moved(from, to));
            }
        }
        move(from, to);
        if (lastKnown(to) == null) {
            attributes.markStale(to, Attributes.directory(0), freshness.stamp());
        }
        freshness.refresh(from);
        freshness.refresh(to);
    }

    private void move(ObjectPath from, ObjectPath to) {
        Listing listing = listings.get(from);
        if (listing != null) {
            for (DirectoryEntry entry : listing.entries()) {
                if (entry.kind() == Kind.DIRECTORY) {
                    move(from.child(entry.name()), to.child(entry.name()));
                } else {
                    moveAttributes(from.child(entry.name()), to.child(entry.name()));
                }
            }
            listings.put(to, listing.asStale());
            listings.remove(from);
        }
        moveAttributes(from, to);
    }

    private void moveAttributes(ObjectPath from, ObjectPath to) {
        Attributes known = lastKnown(from);
        if (known != null) {
            attributes.markStale(to, known, freshness.stamp());
            attributes.offer(from, null, freshness.stamp(), 0);
        }
    }
}
