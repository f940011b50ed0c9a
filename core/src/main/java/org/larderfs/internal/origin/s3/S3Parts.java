package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.net.URLConnection;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Parts;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** The steps of a multipart upload. A handle is the store's upload id, and a receipt is a part's length, a space and its ETag. */
final class S3Parts implements Parts {
    static final int PARTS_MAX = 10_000;

    private static final long PART_BYTES_MIN = 8L << 20;

    private final S3Connection connection;
    private final S3Location location;
    private final S3Proofs proofs;
    private final Conditions conditions;

    S3Parts(S3Connection connection, S3Objects objects, S3Proofs proofs) {
        this.connection = connection;
        this.proofs = proofs;
        location = connection.location();
        conditions = Conditions.ofUploads(connection, objects, "multipart uploads");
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
    public String begin(ObjectPath path) throws IOException {
        String key = location.key(path);
        return begin(key, connection.headers().ofNewObject(contentType(key)));
    }

    String begin(String key, Map<String, String> headers) throws IOException {
        S3Request request = S3Request.of("POST", key).query("uploads", "").headers(headers);
        String handle = connection.document(request, () -> {}).valueOf("UploadId");
        if (handle.isEmpty()) {
            throw proofs.missing(key, "gave the upload no id");
        }
        return handle;
    }

    @Override
    public String send(ObjectPath path, String handle, int number, Payload payload, Range range) throws IOException {
        return send(location.key(path), handle, number, payload, range);
    }

    String send(String key, String handle, int number, Payload payload, Range range) throws IOException {
        Reply reply = connection.send(part(key, handle, number).content(S3Payloads.part(payload, range)));
        reply.discard();
        payload.progressed();
        return receipt(key, range, reply.header("ETag"));
    }

    /** As {@link #send}, with a range of the object that {@code source} names as the content. */
    String copy(String key, String handle, int number, Map<String, String> source, Range range, Runnable progressed)
            throws IOException {
        S3Request request = part(key, handle, number)
                .headers(source)
                .header("x-amz-copy-source-range", "bytes=" + range.offset() + "-" + (range.end() - 1));
        return receipt(key, range, connection.document(request, progressed).valueOf("ETag"));
    }

    @Override
    public Attributes complete(
            ObjectPath path, String handle, List<String> receipts, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        String key = location.key(path);
        try {
            return complete(key, handle, receipts, replaces, progressed);
        } catch (LarderException e) {
            // Amazon says that such an upload can never be completed.
            throw S3Refusal.codeOf(e).equals("ConditionalRequestConflict")
                    ? connection.failure(Reason.NOT_FOUND, key, "the upload met another change, and must start anew")
                    : e;
        }
    }

    Attributes complete(
            String key, String handle, List<String> receipts, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        StringBuilder xml =
                new StringBuilder("<CompleteMultipartUpload xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">");
        long sizeBytes = 0;
        for (int i = 0; i < receipts.size(); i++) {
            String[] receipt = receipts.get(i).split(" ", 2);
            sizeBytes += Long.parseLong(receipt[0]);
            String etag = receipt[1].replace("&", "&amp;").replace("<", "&lt;");
            xml.append("<Part><ETag>" + etag + "</ETag><PartNumber>" + (i + 1) + "</PartNumber></Part>");
        }
        S3Request request = S3Request.of("POST", key).query("uploadId", handle).xml(xml + "</CompleteMultipartUpload>");
        S3Xml result = conditions.checkAndSend(
                key, replaces, condition -> connection.document(request.condition(condition), progressed));
        return proofs.ofResult(key, sizeBytes, result, "CompleteMultipartUpload");
    }

    @Override
    public void abort(ObjectPath path, String handle) throws IOException {
        abort(location.key(path), handle);
    }

    void abort(String key, String handle) throws IOException {
        connection.delete(S3Request.of("DELETE", key).query("uploadId", handle));
    }

    /** From the name's ending, so that a bucket behind a web site serves pages as pages. */
    static String contentType(String key) {
        return Objects.requireNonNullElse(
                URLConnection.guessContentTypeFromName(key.substring(key.lastIndexOf('/') + 1)),
                "application/octet-stream");
    }

    private S3Request part(String key, String handle, int number) throws LarderException {
        if (number > PARTS_MAX) {
            throw connection.failure(Reason.NO_SPACE, key, "an object can have at most " + PARTS_MAX + " parts");
        }
        return S3Request.of("PUT", key).query("uploadId", handle).query("partNumber", Integer.toString(number));
    }

    private String receipt(String key, Range range, String etag) throws LarderException {
        if (etag.isEmpty()) {
            throw proofs.missing(key, "gave a part no ETag");
        }
        return range.length() + " " + etag;
    }
}
