package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import org.larderfs.internal.metadata.ListingTable.PendingListing;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Asks the origin for attributes and listings, and stores the answers. Every method returns at once. */
final class MetadataRequests {
    /**
     * How far the listing of a tree got.
     *
     * @param listed the number of directories whose listings were stored
     * @param unfinished those that it had begun when it reached its limit
     */
    record TreeOutcome(int listed, Set<ObjectPath> unfinished) {}

    private final RetryingOrigin remote;
    private final Freshness freshness;
    private final KnownMetadata known;
    private final SingleFlight<Attributes> stats;
    private final SingleFlight<Listing> lists;

    MetadataRequests(RetryingOrigin remote, Freshness freshness, KnownMetadata known) {
        this.remote = remote;
        this.freshness = freshness;
        this.known = known;
        this.stats = new SingleFlight<>(remote, freshness);
        this.lists = new SingleFlight<>(remote, freshness);
    }

    /** @param deniedNanos for how long the origin's "no such name" is believed, within the TTL */
    OriginTask<Attributes> stat(ObjectPath path, Urgency urgency, long deniedNanos) {
        return stats.join(path, urgency, (sent, progress, abandon) -> sendStat(path, sent, progress, deniedNanos));
    }

    OriginTask<Listing> list(ObjectPath directory, Urgency urgency) {
        return lists.join(
                directory, urgency, (sent, progress, abandon) -> sendList(directory, sent, progress, 0, () -> false));
    }

    /** Fails as {@code UNSUPPORTED} after so many entries, unless somebody has come to wait for the listing. */
    OriginTask<Listing> guessList(ObjectPath directory, int entriesMax) {
        return lists.guess(directory, (sent, progress, abandon) -> {
            noteGuess(directory);
            return sendList(directory, sent, progress, entriesMax, abandon);
        });
    }

    /** Lists a tree with the origin's flat listing, up to so many entries. */
    OriginTask<TreeOutcome> listTree(ObjectPath top, int entriesMax, Urgency urgency) {
        return remote.task(progress -> sendTree(top, entriesMax, progress)).start(urgency);
    }

    /** Later lookups of this path do not share a request that is already out. */
    void forgetStat(ObjectPath path) {
        stats.forget(path);
    }

    void forgetList(ObjectPath directory) {
        lists.forget(directory);
    }

    private Attributes sendStat(ObjectPath path, Stamp sent, Progress progress, long deniedNanos) throws IOException {
        // Another request may have ended between the caller's look and this one's turn.
        Attributes fresh = known.fresh(path);
        if (fresh != null) {
            return fresh;
        }
        try {
            return known.found(path, remote.call(progress, () -> remote.stat(path)), sent);
        } catch (LarderException e) {
            if (isAbsence(e)) {
                requireRootIfKnown(path, progress);
                known.denied(path, sent, e.reason() == Reason.NOT_FOUND ? deniedNanos : 0);
            }
            throw e;
        }
    }

    private Listing sendList(
            ObjectPath directory, Stamp sent, Progress progress, int entriesMax, BooleanSupplier tryAbandon)
            throws IOException {
        Listing fresh = known.freshListing(directory);
        if (fresh != null) {
            return fresh;
        }
        PendingListing pending = known.listings().begin(directory, false);
        try {
            ListingCollector collector = new ListingCollector(directory, progress);
            remote.call(progress, () -> {
                Origin.ListingSink sink = collector.attempt();
                remote.origin().list(directory, (name, kind, attributes) -> {
                    if (collector.received() >= entriesMax && tryAbandon.getAsBoolean()) {
                        throw tooLong(directory);
                    }
                    sink.accept(name, kind, attributes);
                });
                return collector;
            });
            return known.listed(pending, collector, sent, progress);
        } catch (LarderException e) {
            if (isAbsence(e)) {
                requireRootIfKnown(directory, progress);
                known.markStale(directory);
                forgetStat(directory);
            }
            throw e;
        } finally {
            known.listings().end(pending);
        }
    }

    private TreeOutcome sendTree(ObjectPath top, int entriesMax, Progress progress) throws IOException {
        PendingListing pending = known.listings().begin(top, true);
        TreeCollector collector = new TreeCollector(top, pending, entriesMax, progress);
        try {
            remote.call(progress, () -> {
                collector.open.clear();
                remote.origin().listTree(top, collector);
                return collector;
            });
        } catch (IOException e) {
            if (collector.entriesLeft >= 0) {
                throw e;
            }
            return new TreeOutcome(collector.listed, collector.open.keySet());
        } finally {
            known.listings().end(pending);
        }
        return new TreeOutcome(collector.listed, Set.of());
    }

    /** A gateway whose backend is down denies every name, the root too. That is an outage, and no deletion. */
    private void requireRootIfKnown(ObjectPath denied, Progress progress) throws IOException {
        if (known.lastKnown(denied) == null) {
            return;
        }
        try {
            remote.call(progress, () -> remote.stat(ObjectPath.ROOT));
        } catch (LarderException e) {
            if (e.reason() == Reason.UNREACHABLE) {
                throw e;
            }
        }
    }

    private void noteGuess(ObjectPath directory) {
        if (known.freshListing(directory) == null) {
            known.guessed().guessed(directory);
        }
    }

    private static LarderException tooLong(ObjectPath directory) {
        return new LarderException(Reason.UNSUPPORTED, directory + " has too many entries to be listed ahead");
    }

    private static boolean isAbsence(LarderException failure) {
        return failure.reason() == Reason.NOT_FOUND || failure.reason() == Reason.NOT_A_DIRECTORY;
    }

    /** Stores each directory of a flat listing when it is complete. Its limit counts over all attempts, so they end. */
    private final class TreeCollector implements Origin.TreeSink {
        private final Map<ObjectPath, ListingCollector> open = new HashMap<>();
        private final Stamp sent = freshness.stamp();
        private final ObjectPath top;
        private final PendingListing pending;
        private final Progress progress;
        private int entriesLeft;
        private int listed;

        TreeCollector(ObjectPath top, PendingListing pending, int entriesMax, Progress progress) {
            this.top = top;
            this.pending = pending;
            this.entriesLeft = entriesMax;
            this.progress = progress;
        }

        @Override
        public Origin.ListingSink entriesOf(ObjectPath directory) {
            ListingCollector collector = collectorOf(directory);
            return (name, kind, attributes) -> {
                if (entriesLeft-- <= 0) {
                    throw tooLong(top);
                }
                collector.accept(name, kind, attributes);
                progress.advance();
            };
        }

        @Override
        public void complete(ObjectPath directory) {
            if (known.freshListing(directory) == null) {
                known.guessed().guessed(directory);
                known.listed(pending, collectorOf(directory), sent, progress);
            }
            open.remove(directory);
            listed++;
        }

        private ListingCollector collectorOf(ObjectPath directory) {
            return open.computeIfAbsent(directory, key -> new ListingCollector(directory, progress));
        }
    }
}
