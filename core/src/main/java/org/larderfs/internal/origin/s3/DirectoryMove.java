package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.s3.ListingPages.ListedKey;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One attempt at renaming a directory, which S3 can only do object by object.
 *
 * <p>First every object is copied, to a key that must be free. Until that is done the old directory is whole, so a
 * lasting failure takes the copies back and the rename has not happened. Then each source is deleted, provided that it
 * is still the version that was copied. From the first deletion on, the rename only goes forward.
 *
 * <p>An attempt keeps no record. The next one learns from the two listings how far it got: an object that is under the
 * new name but not under the old one shows that deletions have begun.
 */
final class DirectoryMove {
    /** The directory cannot be used while it moves, which at this size takes about a minute. */
    static final int OBJECTS_MAX = 10_000;

    private static final Logger LOG = LoggerFactory.getLogger(DirectoryMove.class);
    private static final int PARALLEL_OBJECTS = 32;

    /** A rename that has begun must end, even if others have added to the directory since. */
    private static final int RESUMED_OBJECTS_MAX = 10 * OBJECTS_MAX;

    /** An object, by its key below the directory, whose copy is known to be at the new name. */
    private record Copied(String rest, Attributes source, Attributes copy) {}

    private final S3Connection connection;
    private final S3Listings listings;
    private final S3Objects objects;
    private final S3Changes changes;
    private final ParallelRequests workers;
    private final Move move;
    private final Runnable progressed;
    private final String from;
    private final String to;
    private final Queue<Copied> copied = new ConcurrentLinkedQueue<>();
    private volatile boolean pastReturn;

    /** Whether an object was changed or deleted after it was listed. */
    private volatile boolean overtaken;

    DirectoryMove(
            S3Connection connection,
            S3Objects objects,
            S3Changes changes,
            ParallelRequests workers,
            Move move,
            Runnable progressed)
            throws LarderException {
        this.connection = connection;
        this.objects = objects;
        this.changes = changes;
        this.workers = workers;
        this.move = move;
        this.progressed = progressed;
        listings = new S3Listings(connection);
        from = connection.location().directoryKey(move.from());
        to = connection.location().directoryKey(move.to());
    }

    void run() throws IOException {
        try {
            List<ListedKey> sources = plan();
            workers.forEach(sources.size(), PARALLEL_OBJECTS, index -> copy(sources.get(index)));
            if (overtaken) {
                // The next attempt lists the directory anew, and so moves what is there by then.
                throw connection.failure(Reason.UNREACHABLE, from, "the directory changed during its rename");
            }
            deleteSources();
        } catch (IOException e) {
            if (S3Failures.isPassing(e)) {
                throw e;
            }
            if (pastReturn) {
                throw new LarderException(
                        Reason.BAD_REPLY, "the rename of a directory is unfinished: " + Failures.describe(e), e);
            }
            takeBack();
            throw e;
        }
    }

    /** Returns the objects to move. Changes nothing. */
    private List<ListedKey> plan() throws IOException {
        // Until the listings say otherwise, an earlier attempt may have deleted something.
        pastReturn = move.resuming();
        Set<String> arrived = new HashSet<>();
        for (ListedKey target : listings.objectsBelow(to, move.resuming() ? RESUMED_OBJECTS_MAX : 1, progressed)) {
            arrived.add(target.key().substring(to.length()));
        }
        arrived.remove("");
        if (!arrived.isEmpty() && !move.resuming()) {
            throw connection.failure(Reason.NOT_EMPTY, to, "the directory is not empty");
        }
        int countMax = arrived.isEmpty() ? OBJECTS_MAX : RESUMED_OBJECTS_MAX;
        List<ListedKey> sources = listings.objectsBelow(from, countMax, progressed);
        sources.forEach(source -> arrived.remove(source.key().substring(from.length())));
        pastReturn = !arrived.isEmpty();
        if (sources.size() > countMax) {
            throw connection.failure(
                    Reason.UNSUPPORTED, from, "S3 cannot rename a directory of over " + countMax + " objects");
        }
        if (pastReturn) {
            return sources.stream().filter(source -> isPlain(source.key())).toList();
        }
        if (sources.isEmpty() && !(move.resuming() && listings.exists(to))) {
            throw connection.failure(Reason.NOT_FOUND, from, "no such directory");
        }
        for (ListedKey source : sources) {
            if (!isPlain(source.key())) {
                throw connection.failure(Reason.UNSUPPORTED, source.key(), "a key that is no path cannot be renamed");
            }
            connection.location().checked(to + source.key().substring(from.length()));
        }
        String name = connection.location().key(move.to());
        if (!move.resuming() && move.replaces() == null && objects.find(name).isPresent()) {
            throw changes.taken(name);
        }
        return sources;
    }

    /** A proxy on the way might fold {@code d/../x} or {@code d//x} into another object's key. */
    private boolean isPlain(String key) {
        String path = key.substring(from.length() - 1);
        return Names.isUnicode(key) && !path.matches("(?s).*(//|/\\.\\.?(/|\\z)).*");
    }

    private void copy(ListedKey listed) throws IOException {
        AtomicBoolean repeated = new AtomicBoolean();
        Turn.repeat(() -> {
            copy(listed, repeated.getAndSet(true) || move.resuming());
            return true;
        });
        progressed.run();
    }

    private void copy(ListedKey listed, boolean mayBeThere) throws IOException {
        String rest = listed.key().substring(from.length());
        Attributes source = listed.attributes() != null
                ? listed.attributes()
                : objects.find(listed.key()).orElse(null);
        if (source == null) {
            return;
        }
        try {
            Attributes found = objects.find(to + rest).orElse(null);
            if (found == null) {
                copied.add(new Copied(rest, source, changes.copy(listed.key(), source, to + rest, null, progressed)));
            } else if (rest.isEmpty()
                    || (mayBeThere && changes.isCopy(listed.key(), source, to + rest, found, progressed))) {
                copied.add(new Copied(rest, source, found));
            } else {
                throw changes.taken(to + rest);
            }
        } catch (LarderException e) {
            if (e.reason() == Reason.STALE || e.reason() == Reason.NOT_FOUND) {
                overtaken = true;
                return;
            }
            if (e.reason() != Reason.EXISTS || !pastReturn) {
                throw e;
            }
            LOG.warn("{} keeps its old name: {}", connection.location().display(listed.key()), e.getMessage());
        }
    }

    /**
     * The first deletion goes alone, so that a login that may not delete is found out in time. The directory's own
     * marker goes last.
     */
    private void deleteSources() throws IOException {
        List<Copied> all = new ArrayList<>(copied);
        all.sort(Comparator.comparing(Copied::rest).reversed());
        if (all.isEmpty()) {
            return;
        }
        int last = all.size() - 1;
        delete(all.get(0));
        workers.forEach(Math.max(0, last - 1), PARALLEL_OBJECTS, index -> delete(all.get(index + 1)));
        if (last > 0) {
            delete(all.get(last));
        }
    }

    private void delete(Copied object) throws IOException {
        if (!object.copy.matches(object.source)
                && Arrays.stream(object.rest.split("/", -1)).allMatch(Names::isShowable)) {
            move.copies().copied(ObjectPath.of(move.from().text() + "/" + object.rest), object.source, object.copy);
        }
        Turn.repeat(() -> changes.deleteIfUnchanged(from + object.rest, object.source));
        pastReturn = true;
        progressed.run();
    }

    /** A copy goes only while its source is there, unchanged. The marker of a directory that was to be replaced stays. */
    private void takeBack() throws IOException {
        List<Copied> all = List.copyOf(copied);
        workers.forEach(all.size(), PARALLEL_OBJECTS, index -> {
            Copied object = all.get(index);
            boolean ours = !object.rest.isEmpty() || move.replaces() == null;
            if (ours && objects.holds(from + object.rest, object.source)) {
                changes.takeBack(to + object.rest, object.copy);
            }
            progressed.run();
        });
    }
}
