package org.larderfs.internal.origin.s3;

import java.time.Instant;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Description;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;
import software.amazon.awssdk.services.s3.model.ChecksumMode;
import software.amazon.awssdk.services.s3.model.ChecksumType;
import software.amazon.awssdk.services.s3.model.HeadObjectResponse;

/** What a store says about single objects. */
final class S3Objects {
    private static final Map<Algorithm, Integer> CHECKSUM_BYTES = Map.of(
            Algorithm.SHA512, 64,
            Algorithm.SHA256, 32,
            Algorithm.SHA1, 20,
            Algorithm.MD5, 16,
            Algorithm.CRC64NVME, 8,
            Algorithm.CRC32C, 4,
            Algorithm.CRC32, 4);

    private final S3Connection connection;
    private final String bucket;

    S3Objects(S3Connection connection) {
        this.connection = connection;
        bucket = connection.location().bucket();
    }

    /** Empty if the store says that there is no such object. */
    Optional<Attributes> find(String key) throws LarderException {
        try {
            return Optional.of(attributes(key, head(key, null)));
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND) {
                return Optional.empty();
            }
            throw e;
        }
    }

    /** Whether the key holds this version or, for null, nothing. */
    boolean holds(String key, @Nullable Attributes expected) throws LarderException {
        Optional<Attributes> found = find(key);
        return expected == null
                ? found.isEmpty()
                : found.filter(expected::matches).isPresent();
    }

    /** The headers of this version; {@code STALE} if the key holds another. */
    HeadObjectResponse headOf(String key, Attributes expected, @Nullable ChecksumMode mode) throws LarderException {
        HeadObjectResponse reply = head(key, mode);
        if (!attributes(key, reply).matches(expected)) {
            throw changed(key);
        }
        return reply;
    }

    Description describe(String key, Attributes expected) throws LarderException {
        HeadObjectResponse reply;
        try {
            reply = headOf(key, expected, ChecksumMode.ENABLED);
        } catch (LarderException e) {
            // Some stores refuse the header, and AWS wants a further permission for it on objects under KMS.
            if (e.reason() != Reason.UNSUPPORTED && e.reason() != Reason.DENIED && e.reason() != Reason.BAD_REPLY) {
                throw e;
            }
            reply = headOf(key, expected, null);
        }
        return new Description(checksums(reply), reply.metadata());
    }

    /**
     * The attributes of what has just been stored. The reply's ETag is preferred to a new look, which might see
     * someone else's later version and pass it off as ours.
     */
    Attributes written(String key, long sizeBytes, @Nullable String etag) throws LarderException {
        if (strongTag(etag).isPresent()) {
            return attributes(sizeBytes, Instant.now(), etag);
        }
        return find(key).filter(found -> found.sizeBytes() == sizeBytes).orElseThrow(() -> changed(key));
    }

    void delete(String key) throws LarderException {
        try {
            connection.call(
                    key, s3 -> s3.deleteObject(request -> request.bucket(bucket).key(key)));
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    LarderException changed(String key) {
        return connection.failure(Reason.STALE, key, "the object has changed");
    }

    /** Times are cut to seconds, which is all that a header has, so that listings and replies agree. */
    static Attributes attributes(long sizeBytes, @Nullable Instant modified, @Nullable String etag) {
        long mtimeNanos = modified == null ? 0 : TimeUnit.SECONDS.toNanos(modified.getEpochSecond());
        Version version = strongTag(etag).map(Version::ofEtag).orElseGet(() -> Version.ofTime(mtimeNanos, sizeBytes));
        return Attributes.file(sizeBytes, mtimeNanos, version);
    }

    /** The ETag without its quotes, unless it is missing or weak. */
    static Optional<String> strongTag(@Nullable String etag) {
        return Optional.ofNullable(etag)
                .filter(tag -> !tag.startsWith("W/"))
                .map(tag -> tag.replace("\"", ""))
                .filter(tag -> !tag.isEmpty());
    }

    /** The value of an If-Match header for this version; null if it has no ETag. */
    @Nullable
    static String quotedTag(Attributes attributes) {
        return attributes.version().etag().map(tag -> '"' + tag + '"').orElse(null);
    }

    private HeadObjectResponse head(String key, @Nullable ChecksumMode mode) throws LarderException {
        return connection.call(
                key,
                s3 -> s3.headObject(request -> request.bucket(bucket).key(key).checksumMode(mode)));
    }

    private Attributes attributes(String key, HeadObjectResponse reply) throws LarderException {
        Long sizeBytes = reply.contentLength();
        if (sizeBytes == null || sizeBytes < 0) {
            throw connection.failure(Reason.BAD_REPLY, key, "the store gives no size for the object");
        }
        return attributes(sizeBytes, reply.lastModified(), reply.eTag());
    }

    /** An object that came in parts may carry a checksum of its parts' checksums, which says nothing of its bytes. */
    private static List<Checksum> checksums(HeadObjectResponse reply) {
        boolean whole = reply.checksumType() == null
                ? !strongTag(reply.eTag()).orElse("").contains("-")
                : reply.checksumType() == ChecksumType.FULL_OBJECT;
        List<Checksum> found = new ArrayList<>();
        for (Algorithm algorithm : Algorithm.values()) {
            if (whole && CHECKSUM_BYTES.containsKey(algorithm)) {
                reply.sdkHttpResponse()
                        .firstMatchingHeader("x-amz-checksum-" + algorithm)
                        .flatMap(S3Objects::decoded)
                        .filter(value -> Integer.valueOf(value.length).equals(CHECKSUM_BYTES.get(algorithm)))
                        .ifPresent(value ->
                                found.add(new Checksum(algorithm, HexFormat.of().formatHex(value))));
            }
        }
        return found;
    }

    private static Optional<byte[]> decoded(String base64) {
        try {
            return Optional.of(Base64.getDecoder().decode(base64));
        } catch (IllegalArgumentException e) {
            return Optional.empty();
        }
    }
}
