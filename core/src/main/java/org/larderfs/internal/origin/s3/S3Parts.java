package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.net.URLConnection;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Parts;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import software.amazon.awssdk.services.s3.model.CompleteMultipartUploadResponse;
import software.amazon.awssdk.services.s3.model.CompletedPart;
import software.amazon.awssdk.services.s3.model.CopyPartResult;
import software.amazon.awssdk.services.s3.model.UploadPartRequest;

/** Multipart uploads. A handle is the store's upload id, and a receipt is a part's length, a space and its ETag. */
final class S3Parts implements Parts {
    static final int PARTS_MAX = 10_000;

    private static final long PART_BYTES_MIN = 8L << 20;

    private final S3Connection connection;
    private final S3Objects objects;
    private final Conditions conditions;
    private final S3Location location;

    S3Parts(S3Connection connection, S3Objects objects, Conditions conditions) {
        this.connection = connection;
        this.objects = objects;
        this.conditions = conditions;
        location = connection.location();
    }

    @Override
    public long partBytesMin() {
        return PART_BYTES_MIN;
    }

    @Override
    public int partsMax() {
        return PARTS_MAX;
    }

    @Override
    public String begin(ObjectPath path) throws LarderException {
        return begin(path, contentType(path), Map.of());
    }

    String begin(ObjectPath path, @Nullable String contentType, Map<String, String> metadata) throws LarderException {
        String key = location.key(path);
        String handle = connection
                .call(
                        key,
                        s3 -> s3.createMultipartUpload(request -> request.bucket(location.bucket())
                                .key(key)
                                .contentType(contentType)
                                .metadata(metadata)))
                .uploadId();
        if (handle == null) {
            throw connection.failure(Reason.BAD_REPLY, key, "the store gave the upload no id");
        }
        return handle;
    }

    @Override
    public String send(ObjectPath path, String handle, int number, Payload payload, Range range) throws IOException {
        String key = location.key(path);
        if (number > PARTS_MAX) {
            throw connection.failure(Reason.NO_SPACE, key, "an object can have at most " + PARTS_MAX + " parts");
        }
        UploadPartRequest request = UploadPartRequest.builder()
                .bucket(location.bucket())
                .key(key)
                .uploadId(handle)
                .partNumber(number)
                .build();
        String etag = PayloadContent.send(connection, key, payload, range, (s3, body) -> s3.uploadPart(request, body))
                .eTag();
        return receipt(key, range, etag);
    }

    /** As {@link #send}, with a range of another object as the content. */
    String copy(ObjectPath path, String handle, int number, String sourceKey, Attributes source, Range range)
            throws LarderException {
        String key = location.key(path);
        CopyPartResult result = connection
                .call(
                        sourceKey,
                        s3 -> s3.uploadPartCopy(request -> request.sourceBucket(location.bucket())
                                .sourceKey(sourceKey)
                                .copySourceIfMatch(S3Objects.quotedTag(source))
                                .copySourceRange("bytes=" + range.offset() + "-" + (range.end() - 1))
                                .destinationBucket(location.bucket())
                                .destinationKey(key)
                                .uploadId(handle)
                                .partNumber(number)))
                .copyPartResult();
        return receipt(key, range, result == null ? null : result.eTag());
    }

    @Override
    public Attributes complete(
            ObjectPath path, String handle, List<String> receipts, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        return conditions.write(
                location.key(path),
                replaces,
                (ifMatch, ifNoneMatch) -> finish(path, handle, receipts, ifMatch, ifNoneMatch));
    }

    Attributes finish(
            ObjectPath path,
            String handle,
            List<String> receipts,
            @Nullable String ifMatch,
            @Nullable String ifNoneMatch)
            throws LarderException {
        String key = location.key(path);
        List<CompletedPart> parts = new ArrayList<>();
        long sizeBytes = 0;
        for (String receipt : receipts) {
            int space = receipt.indexOf(' ');
            sizeBytes += Long.parseLong(receipt.substring(0, space));
            parts.add(CompletedPart.builder()
                    .partNumber(parts.size() + 1)
                    .eTag(receipt.substring(space + 1))
                    .build());
        }
        CompleteMultipartUploadResponse reply = connection.call(
                key,
                s3 -> s3.completeMultipartUpload(request -> request.bucket(location.bucket())
                        .key(key)
                        .uploadId(handle)
                        .multipartUpload(upload -> upload.parts(parts))
                        .ifMatch(ifMatch)
                        .ifNoneMatch(ifNoneMatch)));
        return objects.written(key, sizeBytes, reply.eTag());
    }

    @Override
    public void abort(ObjectPath path, String handle) throws LarderException {
        String key = location.key(path);
        try {
            connection.call(
                    key,
                    s3 -> s3.abortMultipartUpload(request ->
                            request.bucket(location.bucket()).key(key).uploadId(handle)));
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    /** From the name's ending, so that a bucket behind a web site serves pages as pages. */
    static String contentType(ObjectPath path) {
        return Objects.requireNonNullElse(
                URLConnection.guessContentTypeFromName(path.name()), "application/octet-stream");
    }

    private String receipt(String key, Range range, @Nullable String etag) throws LarderException {
        if (etag == null) {
            throw connection.failure(Reason.BAD_REPLY, key, "the store gave a part no ETag");
        }
        return range.length() + " " + etag;
    }
}
