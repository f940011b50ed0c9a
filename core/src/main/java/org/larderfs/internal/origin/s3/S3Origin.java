package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import software.amazon.awssdk.core.sync.RequestBody;

/**
 * The keys below a prefix as a tree. A directory exists while any key lies below it; an empty one is kept by a marker,
 * the empty object {@code NAME/}. Where {@code NAME} is both an object and a directory, the directory is shown.
 */
public final class S3Origin implements WritableOrigin {
    static final Attributes DIRECTORY = Attributes.directory(0);

    private static final Logger LOG = LoggerFactory.getLogger(S3Origin.class);

    private final S3Location location;
    private final S3Connection connection;
    private final S3Objects objects;
    private final S3Listings listings;
    private final S3Uploads uploads;
    private final ParallelRequests workers = new ParallelRequests("larder-s3");
    private final AtomicBoolean warnedOfEmptyPrefix = new AtomicBoolean();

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
        objects = new S3Objects(connection);
        listings = new S3Listings(connection);
        uploads = new S3Uploads(connection, objects, workers, settings.timeout());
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
        location.key(path);
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        if (path.isRoot()) {
            checkRoot();
            return DIRECTORY;
        }
        Lookup lookup = new Lookup(path);
        workers.forEach(2, 2, lookup::ask);
        return lookup.answer();
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        if (!listings.list(location.directoryKey(directory), sink) && !directory.isRoot()) {
            String key = location.key(directory);
            throw objects.find(key).isPresent()
                    ? connection.failure(Reason.NOT_A_DIRECTORY, key, "not a directory")
                    : connection.failure(Reason.NOT_FOUND, key, "no such directory");
        }
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return S3Body.open(connection, location.key(path), expected, range);
    }

    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        return expected.kind() == Kind.FILE ? objects.describe(location.key(path), expected) : Description.EMPTY;
    }

    @Override
    public Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        return uploads.put(path, replaces, payload);
    }

    @Override
    public Optional<Parts> parts() {
        return Optional.of(uploads.parts());
    }

    @Override
    public void delete(ObjectPath path) throws IOException {
        objects.delete(location.key(path));
        keep(path.parent());
    }

    @Override
    public void makeDirectory(ObjectPath path) throws IOException {
        try {
            stat(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            putMarker(location.directoryKey(path));
            return;
        }
        throw connection.failure(Reason.EXISTS, location.key(path), "the name is taken");
    }

    @Override
    public void removeDirectory(ObjectPath path) throws IOException {
        String marker = location.directoryKey(path);
        if (listings.hasChildren(marker)) {
            throw connection.failure(Reason.NOT_EMPTY, marker, "the directory is not empty");
        }
        objects.delete(marker);
        keep(path.parent());
    }

    @Override
    public Attributes rename(Move move, Runnable progressed) throws IOException {
        ObjectPath from = move.from();
        Attributes source = move.source();
        ObjectPath to = move.to();
        String key = location.key(from);
        if (source.kind() != Kind.FILE) {
            throw connection.failure(Reason.UNSUPPORTED, key, "S3 cannot rename a directory");
        }
        if (from.equals(to)) {
            return source;
        }
        Attributes moved = uploads.copy(key, source, to);
        // What someone else has stored under the old name during the copy stays.
        if (objects.holds(key, source)) {
            objects.delete(key);
        }
        if (!to.isWithin(from.parent())) {
            keep(from.parent());
        }
        return moved;
    }

    @Override
    public void close() {
        connection.close();
    }

    /** Also shows whether the endpoint, the login and the bucket are right. A new prefix is an empty directory. */
    private void checkRoot() throws LarderException {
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
    private boolean isFile(String key) throws LarderException {
        try {
            return objects.find(key).filter(found -> found.sizeBytes() > 0).isPresent();
        } catch (LarderException e) {
            if (e.reason() == Reason.DENIED) {
                return false;
            }
            throw e;
        }
    }

    /** A directory that has no marker would vanish with its last key. */
    private void keep(ObjectPath directory) throws LarderException {
        String marker = location.directoryKey(directory);
        if (!directory.isRoot() && !listings.exists(marker)) {
            putMarker(marker);
        }
    }

    private void putMarker(String key) throws LarderException {
        connection.call(
                key,
                s3 -> s3.putObject(
                        request -> request.bucket(location.bucket()).key(key).contentType("application/x-directory"),
                        RequestBody.empty()));
    }

    /** The two questions of a stat. The listing's failure counts first: a reply to HEAD gives no reasons. */
    private final class Lookup {
        private final ObjectPath path;
        private final String key;
        private boolean directory;
        private Optional<Attributes> file = Optional.empty();

        @Nullable
        private LarderException headFailure;

        Lookup(ObjectPath path) throws LarderException {
            this.path = path;
            key = location.key(path);
        }

        void ask(int question) throws LarderException {
            if (question == 0) {
                directory = location.canBeDirectory(path) && listings.exists(location.directoryKey(path));
                return;
            }
            try {
                file = objects.find(key);
            } catch (LarderException e) {
                headFailure = e;
            }
        }

        Attributes answer() throws LarderException {
            if (directory) {
                return DIRECTORY;
            }
            if (headFailure != null) {
                throw headFailure;
            }
            return file.orElseThrow(() -> connection.failure(Reason.NOT_FOUND, key, "no such object"));
        }
    }
}
