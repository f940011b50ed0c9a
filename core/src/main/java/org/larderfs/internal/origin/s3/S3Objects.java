package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;

/** What a store says about single objects. */
final class S3Objects {
    private static final String METADATA = "x-amz-meta-";
    private static final Map<Algorithm, Integer> CHECKSUM_BYTES = Map.of(
            Algorithm.SHA512, 64,
            Algorithm.SHA256, 32,
            Algorithm.SHA1, 20,
            Algorithm.MD5, 16,
            Algorithm.CRC64NVME, 8,
            Algorithm.CRC32C, 4,
            Algorithm.CRC32, 4);

    private final S3Connection connection;
    private final S3Listings listings;

    S3Objects(S3Connection connection, S3Listings listings) {
        this.connection = connection;
        this.listings = listings;
    }

    /** Empty if the store says that there is no such object. */
    Optional<Attributes> find(String key) throws IOException {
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
    boolean holds(String key, @Nullable Attributes expected) throws IOException {
        Optional<Attributes> found = find(key);
        return expected == null
                ? found.isEmpty()
                : found.filter(expected::matches).isPresent();
    }

    /** The headers of this version, by their names in lower case; {@code STALE} if the key holds another. */
    Map<String, String> headersOf(String key, Attributes expected) throws IOException {
        Reply reply = headOf(key, expected, null);
        return reply.headerNames().stream().collect(Collectors.toMap(name -> name, reply::header));
    }

    Description describe(String key, Attributes expected) throws IOException {
        try {
            return description(headOf(key, expected, "ENABLED"));
        } catch (LarderException e) {
            // Some stores refuse the header, and AWS wants a further permission for it on objects under KMS.
            if (e.reason() != Reason.UNSUPPORTED && e.reason() != Reason.DENIED && e.reason() != Reason.BAD_REPLY) {
                throw e;
            }
            return description(headOf(key, expected, null));
        }
    }

    LarderException changed(String key) {
        return connection.failure(Reason.STALE, key, "the object has changed");
    }

    /** Times are in seconds, which is all that a header has, so that listings and replies agree. */
    static Attributes attributes(long sizeBytes, long modifiedSeconds, String etag) {
        long mtimeNanos = TimeUnit.SECONDS.toNanos(modifiedSeconds);
        Version version = strongTag(etag).map(Version::ofEtag).orElseGet(() -> Version.ofTime(mtimeNanos, sizeBytes));
        return Attributes.file(sizeBytes, mtimeNanos, version);
    }

    /** The ETag without its quotes, unless it is empty or weak. */
    static Optional<String> strongTag(String etag) {
        String bare = etag.replace("\"", "");
        return bare.isEmpty() || etag.startsWith("W/") ? Optional.empty() : Optional.of(bare);
    }

    /** The value of an If-Match header for this version; null if it has no ETag. */
    @Nullable
    static String quotedTag(Attributes attributes) {
        return attributes.version().etag().map(tag -> '"' + tag + '"').orElse(null);
    }

    /** From a reply about the whole object. */
    static Description description(Reply reply) {
        Map<String, String> metadata = new HashMap<>();
        boolean summed = false;
        for (String name : reply.headerNames()) {
            if (name.startsWith(METADATA)) {
                metadata.put(name.substring(METADATA.length()), StoreHeaders.toText(reply.header(name)));
            }
            summed |= name.startsWith("x-amz-checksum-");
        }
        return new Description(summed ? checksums(reply) : List.of(), metadata);
    }

    private Reply headOf(String key, Attributes expected, @Nullable String checksumMode) throws IOException {
        Reply reply = head(key, checksumMode);
        if (!attributes(key, reply).matches(expected)) {
            throw changed(key);
        }
        return reply;
    }

    private Reply head(String key, @Nullable String checksumMode) throws IOException {
        S3Request request = S3Request.of("HEAD", key).header("x-amz-checksum-mode", checksumMode);
        try {
            Reply reply = connection.send(request);
            reply.close();
            if (reply.contentLength() < 0) {
                reply = connection.send(request.acceptingGzip());
                reply.close();
            }
            return reply;
        } catch (LarderException e) {
            int status = S3Refusal.statusOf(e);
            throw checksumMode == null && (status == 400 || status == 403) ? explain(key, e) : e;
        }
    }

    /**
     * A refusal of HEAD has no body, and so no reason. A listing has one if the login is at fault, and it shows whether
     * the key exists, which some stores hide from a login that may list only a part of the bucket.
     */
    private IOException explain(String key, LarderException refusal) {
        try {
            return listings.hasKey(key) || refusal.reason() != Reason.DENIED
                    ? refusal
                    : connection.failure(Reason.NOT_FOUND, key, "no such object");
        } catch (IOException e) {
            return S3Failures.isForbidden(e) ? refusal : e;
        }
    }

    private Attributes attributes(String key, Reply reply) throws LarderException {
        long sizeBytes = reply.contentLength();
        if (sizeBytes < 0) {
            throw connection.failure(Reason.BAD_REPLY, key, "the store gives no size for the object");
        }
        return attributes(sizeBytes, Validators.parseSeconds(reply.header("Last-Modified")), reply.header("ETag"));
    }

    /** An object that came in parts may carry a checksum of its parts' checksums, which says nothing of its bytes. */
    private static List<Checksum> checksums(Reply reply) {
        String type = reply.header("x-amz-checksum-type");
        boolean whole = type.isEmpty() ? !reply.header("ETag").contains("-") : type.equals("FULL_OBJECT");
        List<Checksum> found = new ArrayList<>();
        for (Algorithm algorithm : Algorithm.values()) {
            if (whole && CHECKSUM_BYTES.containsKey(algorithm)) {
                decoded(reply.header("x-amz-checksum-" + algorithm))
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
