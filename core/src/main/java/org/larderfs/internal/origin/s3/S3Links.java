package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;

/**
 * Symbolic links as rclone stores them: the object {@code NAME.rclonelink} holds the target. Unlike s3fs's convention,
 * which is a header, this shows in a listing, so no entry needs a request to tell what it is.
 */
final class S3Links {
    static final String SUFFIX = ".rclonelink";

    private static final int TARGET_BYTES_MAX = 4095;

    /** A link as it is shown, and the object that holds it. */
    record StoredLink(Attributes shown, Attributes object) {}

    private final S3Connection connection;
    private final S3Objects objects;

    S3Links(S3Connection connection, S3Objects objects) {
        this.connection = connection;
        this.objects = objects;
    }

    /** An object that no target could have made is a file, whatever its name. */
    static boolean isLink(String name, Attributes object) {
        return hasLinkName(name) && object.sizeBytes() > 0 && object.sizeBytes() <= TARGET_BYTES_MAX;
    }

    static boolean hasLinkName(String name) {
        return name.endsWith(SUFFIX) && name.length() > SUFFIX.length();
    }

    static String withoutSuffix(String name) {
        return name.substring(0, name.length() - SUFFIX.length());
    }

    /** The key of the object that holds a file or link. */
    String keyOf(ObjectPath path, Kind kind) throws LarderException {
        S3Location location = connection.location();
        return kind == Kind.SYMLINK ? location.checked(location.key(path) + SUFFIX) : location.key(path);
    }

    Optional<StoredLink> find(ObjectPath path) throws IOException {
        if (!connection.location().hasRoomFor(path, SUFFIX)) {
            return Optional.empty();
        }
        String key = keyOf(path, Kind.SYMLINK);
        Optional<Attributes> found = objects.find(key).filter(object -> isLink(path.name() + SUFFIX, object));
        if (found.isEmpty()) {
            return Optional.empty();
        }
        Attributes object = found.get();
        try (InputStream content = S3Body.stream(connection, key, object)) {
            byte[] target = content.readAllBytes();
            Attributes shown = new Attributes(
                    Kind.SYMLINK,
                    target.length,
                    object.mtimeNanos(),
                    Attributes.NO_MODE,
                    Version.NONE,
                    Names.fromBytes(target));
            return Optional.of(new StoredLink(shown, object));
        } catch (LarderException e) {
            throw e.reason() == Reason.STALE
                    ? connection.failure(Reason.UNREACHABLE, key, "the link changed while it was read")
                    : e;
        }
    }

    /** The object that holds this very link; empty if the name holds none, or one to another target. */
    Optional<Attributes> objectOf(ObjectPath path, Attributes link) throws IOException {
        return find(path)
                .filter(found -> found.shown.linkTarget().equals(link.linkTarget()))
                .map(StoredLink::object);
    }

    static Payload content(String target) throws LarderException {
        byte[] bytes = Names.toBytes(target);
        if (bytes.length == 0 || bytes.length > TARGET_BYTES_MAX) {
            throw new LarderException(Reason.INVALID, "a link's target has 1 to " + TARGET_BYTES_MAX + " bytes");
        }
        return S3Payloads.of(bytes);
    }
}
