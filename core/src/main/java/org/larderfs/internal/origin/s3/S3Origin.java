package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.ConditionalPuts;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.Origin.TreeSink;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.WritableOrigin.Parts;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The keys below a prefix as a tree. A directory exists while any key lies below it; an empty one is kept by a marker,
 * the empty object {@code NAME/}. Where {@code NAME} is both an object and a directory, the directory is shown.
 */
public final class S3Origin implements WritableOrigin, ConditionalPuts {
    static final Attributes DIRECTORY = Attributes.directory(0);

    private static final Logger LOG = LoggerFactory.getLogger(S3Origin.class);

    private final S3Location location;
    private final S3Connection connection;
    private final S3Objects objects;
    private final S3Listings listings;
    private final S3Links links;
    private final S3Changes changes;
    private final FileMoves fileMoves;
    private final ParallelRequests workers = new ParallelRequests("larder-s3");
    private final AtomicBoolean warnedOfEmptyPrefix = new AtomicBoolean();
    private volatile boolean describedReadWorked;
    private volatile boolean describedReadFailed;

    private S3Origin(String url, OriginSettings settings) throws LarderException {
        if (settings.s3().anonymous() && settings.s3().profile() != null) {
            throw new LarderException(Reason.BAD_SETTINGS, "give either --s3-anonymous or --s3-profile, not both");
        }
        if (settings.login().netrcFile() != null || settings.login().tokenFile() != null) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, "S3 takes no netrc or token file; use AWS keys or --s3-profile");
        }
        location = S3Location.parse(url);
        connection = new S3Connection(location, settings);
        listings = new S3Listings(connection);
        objects = new S3Objects(connection, listings);
        links = new S3Links(connection, objects);
        changes = new S3Changes(connection, objects, workers, settings.clock());
        fileMoves = new FileMoves(objects, links, changes);
    }

    public static Origin open(String url, OriginSettings settings) throws LarderException {
        return new S3Origin(url, settings);
    }

    @Override
    public String url(ObjectPath path) throws LarderException {
        return connection.url(location.prefix() + path.text());
    }

    @Override
    public void requireStorable(ObjectPath path) throws LarderException {
        String key = location.key(path);
        if (S3Links.hasLinkName(path.name())) {
            throw connection.failure(Reason.INVALID, key, "names that end in " + S3Links.SUFFIX + " stand for links");
        }
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        if (path.isRoot()) {
            checkRoot();
            return DIRECTORY;
        }
        return new NameLookup(connection, listings, objects, links, path).run(workers);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        if (!listings.list(location.directoryKey(directory), sink) && !directory.isRoot()) {
            throw noDirectory(directory);
        }
    }

    @Override
    public boolean listsTrees() {
        return listings.seemsOrdered();
    }

    @Override
    public void listTree(ObjectPath directory, TreeSink sink) throws IOException {
        if (!listings.listTree(location.directoryKey(directory), directory, sink)) {
            if (!directory.isRoot()) {
                throw noDirectory(directory);
            }
            sink.complete(directory);
        }
    }

    @Override
    public Account account() {
        return connection.account();
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return S3Body.open(connection, location.key(path), expected, range);
    }

    /** A store that has only ever failed at this is asked in the plain way from then on. */
    @Override
    public Body readDescribed(ObjectPath path, Attributes expected) throws IOException {
        if (describedReadWorked || !describedReadFailed) {
            try {
                Body body = S3Body.openDescribed(connection, location.key(path), expected);
                describedReadWorked = true;
                return body;
            } catch (LarderException e) {
                boolean passing = S3Failures.isPassing(e);
                if (e.reason() == Reason.STALE
                        || e.reason() == Reason.NOT_FOUND
                        || (passing && S3Refusal.statusOf(e) != 0)) {
                    throw e;
                }
                describedReadFailed = true;
                if (passing) {
                    throw e;
                }
            }
        }
        return read(path, expected, new Range(0, expected.sizeBytes()));
    }

    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        return expected.kind() == Kind.FILE ? objects.describe(location.key(path), expected) : Description.EMPTY;
    }

    @Override
    public Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        String key = location.key(path);
        if (replaces == null || replaces.kind() != Kind.SYMLINK) {
            return changes.put(key, replaces, payload);
        }
        Attributes link = links.objectOf(path, replaces).orElseThrow(() -> objects.changed(key));
        Attributes stored = changes.put(key, null, payload);
        changes.deleteIfUnchanged(links.keyOf(path, Kind.SYMLINK), link);
        return stored;
    }

    @Override
    public boolean putUnchecked(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        return changes.putUnchecked(location.key(path), replaces, payload);
    }

    @Override
    public Optional<Parts> parts() {
        return Optional.of(changes.parts());
    }

    @Override
    public void delete(ObjectPath path) throws IOException {
        String key = location.key(path);
        boolean link = !mayExist(key) && links.find(path).isPresent();
        connection.delete(S3Request.of("DELETE", link ? links.keyOf(path, Kind.SYMLINK) : key));
        keep(path.parent());
    }

    @Override
    public void makeDirectory(ObjectPath path) throws IOException {
        requireFree(path);
        changes.putMarker(location.directoryKey(path));
    }

    @Override
    public void makeSymlink(ObjectPath path, String target) throws IOException {
        String key = links.keyOf(path, Kind.SYMLINK);
        requireFree(path);
        try {
            changes.put(key, null, S3Links.content(target));
        } catch (LarderException e) {
            throw e.reason() == Reason.STALE ? changes.taken(key) : e;
        }
    }

    @Override
    public void removeDirectory(ObjectPath path) throws IOException {
        String marker = location.directoryKey(path);
        if (listings.hasChildren(marker)) {
            throw connection.failure(Reason.NOT_EMPTY, marker, "the directory is not empty");
        }
        connection.delete(S3Request.of("DELETE", marker));
        keep(path.parent());
    }

    @Override
    public boolean copiesToRename() {
        return true;
    }

    @Override
    public Attributes rename(Move move, Runnable progressed) throws IOException {
        if (move.from().equals(move.to())) {
            return move.source();
        }
        Attributes moved = DIRECTORY;
        Attributes replaces = move.replaces();
        boolean directory = move.source().kind() == Kind.DIRECTORY;
        if (replaces != null && directory != (replaces.kind() == Kind.DIRECTORY)) {
            throw connection.failure(
                    directory ? Reason.NOT_A_DIRECTORY : Reason.IS_A_DIRECTORY,
                    location.key(move.to()),
                    "a file and a directory cannot replace each other");
        }
        if (!directory) {
            moved = fileMoves.rename(move, progressed);
        } else if (move.to().isWithin(move.from())) {
            throw connection.failure(Reason.INVALID, location.key(move.to()), "a directory cannot move into itself");
        } else {
            new DirectoryMove(connection, objects, changes, workers, move, progressed).run();
        }
        if (!move.to().isWithin(move.from().parent())) {
            keep(move.from().parent());
        }
        return moved;
    }

    @Override
    public void close() {
        connection.close();
    }

    /** Also shows whether the endpoint, the login and the bucket are right. A new prefix is an empty directory. */
    private void checkRoot() throws IOException {
        String prefix = location.prefix();
        if (listings.exists(prefix) || prefix.isEmpty() || warnedOfEmptyPrefix.get()) {
            return;
        }
        String key = prefix.substring(0, prefix.length() - 1);
        if (isFile(key)) {
            throw connection.failure(Reason.NOT_A_DIRECTORY, key, "this is an object; mount the prefix that holds it");
        }
        if (!warnedOfEmptyPrefix.getAndSet(true)) {
            LOG.warn("no key starts with {}, so the mount is empty", location.display(prefix));
        }
    }

    /** A login may be confined to the keys below the prefix, and some tools mark a directory by an empty object. */
    private boolean isFile(String key) throws IOException {
        try {
            return objects.find(key).filter(found -> found.sizeBytes() > 0).isPresent();
        } catch (LarderException e) {
            if (e.reason() == Reason.DENIED) {
                return false;
            }
            throw e;
        }
    }

    private LarderException noDirectory(ObjectPath path) throws IOException {
        String key = location.key(path);
        return objects.find(key).isPresent()
                ? connection.failure(Reason.NOT_A_DIRECTORY, key, "not a directory")
                : connection.failure(Reason.NOT_FOUND, key, "no such directory");
    }

    /** A login may have the right to delete an object that it may not read. */
    private boolean mayExist(String key) throws IOException {
        try {
            return objects.find(key).isPresent();
        } catch (LarderException e) {
            if (e.reason() == Reason.DENIED) {
                return true;
            }
            throw e;
        }
    }

    private void requireFree(ObjectPath path) throws IOException {
        try {
            stat(path);
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND) {
                return;
            }
            throw e;
        }
        throw connection.failure(Reason.EXISTS, location.key(path), "the name is taken");
    }

    /**
     * A directory that has no marker would vanish with its last key. That key is gone by now, so a lasting failure here
     * must not pass for a failure of its removal.
     */
    private void keep(ObjectPath directory) throws IOException {
        String marker = location.directoryKey(directory);
        try {
            if (!directory.isRoot() && !listings.exists(marker)) {
                Turn.repeat(() -> {
                    changes.putMarker(marker);
                    return true;
                });
            }
        } catch (IOException e) {
            if (S3Failures.isPassing(e)) {
                throw e;
            }
            LOG.warn("an empty directory cannot be kept: {}", e.getMessage());
        }
    }
}
