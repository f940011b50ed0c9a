package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InputStream;
import java.util.HashMap;
import java.util.Map;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Stores, copies and deletes single objects, each on a condition. */
final class S3Changes {
    private static final Logger LOG = LoggerFactory.getLogger(S3Changes.class);
    private static final long PART_BYTES = 16L << 20;

    /** One request could copy 5 GiB, but some stores are silent until they have finished. */
    private static final long COPY_PART_BYTES = 64L << 20;

    private final S3Connection connection;
    private final S3Objects objects;
    private final S3Proofs proofs;
    private final S3Parts parts;
    private final MultipartUploads multipart;
    private final Conditions uploads;
    private final Conditions copies;
    private final Conditions deletions;

    S3Changes(S3Connection connection, S3Objects objects, ParallelRequests workers, Clock clock) {
        this.connection = connection;
        this.objects = objects;
        proofs = new S3Proofs(connection, objects, clock);
        parts = new S3Parts(connection, objects, proofs);
        multipart = new MultipartUploads(parts, workers);
        uploads = Conditions.ofUploads(connection, objects, "uploads");
        copies = Conditions.ofOthers(connection, objects, "copies");
        deletions = Conditions.ofOthers(connection, objects, "deletions");
    }

    S3Parts parts() {
        return parts;
    }

    /** Fails as {@code STALE} unless the key holds {@code replaces} or, for null, nothing. */
    Attributes put(String key, @Nullable Attributes replaces, Payload payload) throws IOException {
        Map<String, String> headers = connection.headers().ofNewObject(S3Parts.contentType(key));
        if (payload.sizeBytes() > PART_BYTES) {
            uploads.check(key, replaces);
            return multipart.store(
                    key,
                    replaces,
                    headers,
                    payload.sizeBytes(),
                    PART_BYTES,
                    (handle, number, range) -> parts.send(key, handle, number, payload, range),
                    payload::progressed);
        }
        S3Request request = S3Request.of("PUT", key).headers(headers).content(payload);
        Reply reply = uploads.checkAndSend(key, replaces, condition -> connection.send(request.condition(condition)));
        return proofs.ofPut(key, payload, reply);
    }

    boolean putUnchecked(String key, @Nullable Attributes replaces, Payload payload) throws IOException {
        S3Request request = S3Request.of("PUT", key)
                .headers(connection.headers().ofNewObject(S3Parts.contentType(key)))
                .content(payload);
        return uploads.sendUnchecked(
                replaces, condition -> proofs.ofPut(key, payload, connection.send(request.condition(condition))));
    }

    /** For a directory that has just been seen to have no key. */
    void putMarker(String key) throws IOException {
        Payload empty = S3Payloads.of(new byte[0]);
        S3Request request = S3Request.of("PUT", key)
                .headers(connection.headers().ofNewObject("application/x-directory"))
                .content(empty);
        proofs.ofPut(key, empty, connection.send(request));
    }

    /**
     * Copies one version within the store, to a key that the caller has just seen to hold {@code replaces}.
     *
     * @throws LarderException {@code STALE} if the source has changed, {@code EXISTS} if the target has
     */
    Attributes copy(String from, Attributes source, String to, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        Map<String, String> stored = objects.headersOf(from, source);
        Map<String, String> naming = new HashMap<>();
        naming.put("x-amz-copy-source", connection.location().copySource(from));
        source.version().etag().ifPresent(tag -> naming.put("x-amz-copy-source-if-match", '"' + tag + '"'));
        try {
            if (source.sizeBytes() > COPY_PART_BYTES) {
                Map<String, String> headers = connection.headers().ofCopy(stored, true);
                if (Validators.parseSize(stored.getOrDefault("x-amz-tagging-count", "")) > 0) {
                    headers.put("x-amz-tagging", tagsOf(from));
                }
                MultipartUploads.PartSource ranges = new MultipartUploads.PartSource() {
                    @Override
                    public String send(String handle, int number, Range range) throws IOException {
                        return parts.copy(to, handle, number, naming, range, progressed);
                    }

                    /** A store that ignores the parts' conditions might have copied two versions. */
                    @Override
                    public void confirm() throws IOException {
                        copies.check(from, source);
                    }
                };
                return multipart.store(to, replaces, headers, source.sizeBytes(), COPY_PART_BYTES, ranges, progressed);
            }
            naming.putAll(connection.headers().ofCopy(stored, false));
            S3Xml result = copies.send(
                    to,
                    replaces,
                    condition -> connection.document(
                            S3Request.of("PUT", to).headers(naming).headers(condition), progressed));
            return proofs.ofResult(to, source.sizeBytes(), result, "CopyObject");
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE && e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            // The refusal does not say which of the two conditions failed.
            copies.check(from, source);
            throw taken(to);
        }
    }

    /**
     * Whether the object at {@code to} has the same bytes as the source. A copy need not keep the ETag, so where the tags
     * differ the two are read and compared.
     */
    boolean isCopy(String from, Attributes source, String to, Attributes found, Runnable progressed)
            throws IOException {
        if (found.sizeBytes() != source.sizeBytes()) {
            return false;
        }
        if (source.version().etag().isPresent() && found.matches(source)) {
            return true;
        }
        try (InputStream original = S3Body.stream(connection, from, source)) {
            return S3Body.hasBytes(connection, to, found, original, progressed);
        }
    }

    /** Deletes this version, and returns true. Whatever someone else has stored under the key since then stays. */
    boolean deleteIfUnchanged(String key, Attributes expected) throws IOException {
        try {
            return deletions.checkAndSend(key, expected, condition -> {
                connection.delete(S3Request.of("DELETE", key).headers(condition));
                return true;
            });
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return false;
        }
    }

    /** Deletes a copy that is no longer wanted. Where the store does not allow that, it stays. */
    void takeBack(String key, Attributes copy) throws IOException {
        try {
            deleteIfUnchanged(key, copy);
        } catch (IOException e) {
            if (S3Failures.isPassing(e)) {
                throw e;
            }
            LOG.warn("a rename that failed leaves a copy: {}", e.getMessage());
        }
    }

    LarderException taken(String key) {
        return connection.failure(Reason.EXISTS, key, "someone else has stored an object under this name");
    }

    /** As the value of the header that sets them. */
    private String tagsOf(String key) throws IOException {
        S3Xml tagging = connection.document(S3Request.of("GET", key).query("tagging", ""), () -> {});
        return tagging.children().stream()
                .flatMap(set -> set.children().stream())
                .map(tag -> S3Request.escape(tag.valueOf("Key")) + "=" + S3Request.escape(tag.valueOf("Value")))
                .collect(Collectors.joining("&"));
    }
}
