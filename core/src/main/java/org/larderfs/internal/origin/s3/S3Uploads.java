package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import software.amazon.awssdk.services.s3.model.CopyObjectResult;
import software.amazon.awssdk.services.s3.model.HeadObjectResponse;
import software.amazon.awssdk.services.s3.model.PutObjectRequest;

/** Stores and copies whole objects: small ones in one request, large ones in parallel parts. */
final class S3Uploads {
    private static final Logger LOG = LoggerFactory.getLogger(S3Uploads.class);
    private static final long PART_BYTES = 16L << 20;

    /** One request could copy 5 GiB, but some stores are silent until they have finished. */
    private static final long COPY_PART_BYTES = 64L << 20;

    private static final int PARALLEL_PARTS = 8;
    private static final int PART_ATTEMPTS_MAX = 3;
    private static final long PART_PAUSE_MILLIS = 200;

    private final S3Connection connection;
    private final S3Objects objects;
    private final Conditions conditions;
    private final S3Parts parts;
    private final ParallelRequests workers;
    private final long timeoutNanos;

    /** Failed uploads that could not be aborted either. Their parts are invisible, but are paid for. */
    private final Queue<Upload> abandoned = new ArrayBlockingQueue<>(1000);

    S3Uploads(S3Connection connection, S3Objects objects, ParallelRequests workers, Duration timeout) {
        this.connection = connection;
        this.objects = objects;
        this.workers = workers;
        conditions = new Conditions(connection, objects);
        parts = new S3Parts(connection, objects, conditions);
        timeoutNanos = timeout.toNanos();
    }

    S3Parts parts() {
        return parts;
    }

    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        String key = connection.location().key(path);
        long sizeBytes = payload.sizeBytes();
        if (sizeBytes <= PART_BYTES) {
            return conditions.write(key, replaces, (ifMatch, ifNoneMatch) -> {
                PutObjectRequest request = PutObjectRequest.builder()
                        .bucket(connection.location().bucket())
                        .key(key)
                        .contentType(S3Parts.contentType(path))
                        .ifMatch(ifMatch)
                        .ifNoneMatch(ifNoneMatch)
                        .build();
                String etag = PayloadContent.send(
                                connection,
                                key,
                                payload,
                                new Range(0, sizeBytes),
                                (s3, body) -> s3.putObject(request, body))
                        .eTag();
                return objects.written(key, sizeBytes, etag);
            });
        }
        conditions.check(key, replaces);
        Upload upload = new Upload(path, parts.begin(path));
        try {
            List<String> receipts = upload.sendAll(
                    sizeBytes, PART_BYTES, (number, range) -> parts.send(path, upload.handle, number, payload, range));
            return parts.complete(path, upload.handle, receipts, replaces, payload::progressed);
        } catch (IOException | RuntimeException e) {
            upload.abort();
            throw e;
        }
    }

    /** Copies this version within the store, with its content type and user metadata. */
    Attributes copy(String sourceKey, Attributes source, ObjectPath to) throws IOException {
        String key = connection.location().key(to);
        String bucket = connection.location().bucket();
        HeadObjectResponse headers = objects.headOf(sourceKey, source, null);
        if (source.sizeBytes() <= COPY_PART_BYTES) {
            CopyObjectResult result = connection
                    .call(
                            sourceKey,
                            s3 -> s3.copyObject(request -> request.sourceBucket(bucket)
                                    .sourceKey(sourceKey)
                                    .copySourceIfMatch(S3Objects.quotedTag(source))
                                    .destinationBucket(bucket)
                                    .destinationKey(key)))
                    .copyObjectResult();
            return objects.written(key, source.sizeBytes(), result == null ? null : result.eTag());
        }
        Upload upload = new Upload(to, parts.begin(to, headers.contentType(), headers.metadata()));
        try {
            List<String> receipts = upload.sendAll(
                    source.sizeBytes(),
                    COPY_PART_BYTES,
                    (number, range) -> parts.copy(to, upload.handle, number, sourceKey, source, range));
            // A store that ignores the parts' conditions might have copied two versions.
            conditions.check(sourceKey, source);
            return parts.finish(to, upload.handle, receipts, null, null);
        } catch (IOException | RuntimeException e) {
            upload.abort();
            throw e;
        }
    }

    @FunctionalInterface
    private interface PartSender {
        String send(int number, Range range) throws IOException;
    }

    private final class Upload {
        private final ObjectPath path;
        private final String handle;
        private volatile long progressNanos = System.nanoTime();

        Upload(ObjectPath path, String handle) {
            this.path = path;
            this.handle = handle;
        }

        List<String> sendAll(long sizeBytes, long partBytesMin, PartSender sender) throws IOException {
            // The store has just answered, so this is a good moment.
            for (int left = abandoned.size(); left > 0; left--) {
                Upload earlier = abandoned.poll();
                if (earlier == null || !earlier.abort()) {
                    break;
                }
            }
            long partBytes = Math.max(partBytesMin, (sizeBytes - 1) / S3Parts.PARTS_MAX + 1);
            String[] receipts = new String[(int) ((sizeBytes - 1) / partBytes + 1)];
            workers.forEach(receipts.length, PARALLEL_PARTS, index -> {
                long offset = index * partBytes;
                receipts[index] = send(sender, index + 1, new Range(offset, Math.min(partBytes, sizeBytes - offset)));
            });
            return List.of(receipts);
        }

        /** The caller can only repeat the whole upload, which one failure among thousands of parts would never let end. */
        private String send(PartSender sender, int number, Range range) throws IOException {
            for (int attempt = 1; ; attempt++) {
                try {
                    String receipt = sender.send(number, range);
                    progressNanos = System.nanoTime();
                    return receipt;
                } catch (LarderException e) {
                    if (e.reason() != Reason.UNREACHABLE
                            || attempt == PART_ATTEMPTS_MAX
                            || System.nanoTime() - progressNanos > timeoutNanos) {
                        throw e;
                    }
                    ParallelRequests.pause(attempt * PART_PAUSE_MILLIS);
                }
            }
        }

        boolean abort() {
            try {
                parts.abort(path, handle);
                return true;
            } catch (LarderException e) {
                LOG.warn("the parts of an unfinished upload are left for now: {}", e.getMessage());
                if (e.reason() == Reason.UNREACHABLE) {
                    abandoned.offer(this);
                }
                return false;
            }
        }
    }
}
