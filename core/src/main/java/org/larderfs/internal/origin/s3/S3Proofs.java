package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InputStream;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * Decides whether a reply shows that an object was stored. Status 200 does not: a store sends it before it starts on a
 * copy or on joining parts, and a gateway may send it for anything.
 *
 * <p>The reply's own ETag is preferred to a new look at the key, which might see someone else's later version and pass
 * it off as ours.
 */
final class S3Proofs {
    private final S3Connection connection;
    private final S3Objects objects;
    private final Clock clock;

    S3Proofs(S3Connection connection, S3Objects objects, Clock clock) {
        this.connection = connection;
        this.objects = objects;
        this.clock = clock;
    }

    /** A PUT is answered with an ETag and no body. After any other answer, the object is read back. */
    Attributes ofPut(String key, Payload payload, Reply reply) throws IOException {
        boolean plain;
        try (reply) {
            plain = S3Connection.read(reply, 0, () -> {}).length == 0;
        }
        String etag = reply.header("ETag");
        if (plain && S3Objects.strongTag(etag).isPresent()) {
            return stored(payload.sizeBytes(), etag);
        }
        Optional<Attributes> found = findOfSize(key, payload.sizeBytes());
        if (found.isPresent()) {
            try (InputStream ours = payload.openToCheck(new Range(0, payload.sizeBytes()))) {
                if (S3Body.hasBytes(connection, key, found.get(), ours, payload::progressed)) {
                    return found.get();
                }
            }
        }
        throw missing(key, "took the upload, but does not have it");
    }

    /**
     * For an operation that is answered with a document, whose name starts with the operation's. Ceph 16 names the key
     * in it, but leaves the ETag empty.
     */
    Attributes ofResult(String key, long sizeBytes, S3Xml result, String operation) throws IOException {
        String etag = result.valueOf("ETag");
        if (!result.name().startsWith(operation) || (etag.isEmpty() && result.textOf("Key") == null)) {
            throw missing(key, "sent no result for " + operation);
        }
        return S3Objects.strongTag(etag).isPresent()
                ? stored(sizeBytes, etag)
                : findOfSize(key, sizeBytes)
                        .orElseThrow(() -> missing(key, "does not have what it reported as stored"));
    }

    /** The request may or may not have had its effect, as when an answer is lost. */
    LarderException missing(String key, String what) {
        return connection.failure(Reason.UNREACHABLE, key, "the store " + what);
    }

    private Optional<Attributes> findOfSize(String key, long sizeBytes) throws IOException {
        return objects.find(key).filter(found -> found.sizeBytes() == sizeBytes);
    }

    private Attributes stored(long sizeBytes, String etag) {
        return S3Objects.attributes(sizeBytes, TimeUnit.MILLISECONDS.toSeconds(clock.epochMillis()), etag);
    }
}
