package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.origin.Body;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import software.amazon.awssdk.core.ResponseInputStream;
import software.amazon.awssdk.core.sync.ResponseTransformer;
import software.amazon.awssdk.services.s3.model.GetObjectRequest;
import software.amazon.awssdk.services.s3.model.GetObjectResponse;

/** The reply to a conditional, ranged GET. Its headers are checked too, since a store may ignore the condition. */
final class S3Body implements Body {
    private static final Pattern CONTENT_RANGE = Pattern.compile("bytes (\\d{1,18})-(\\d{1,18})/(\\d{1,18}|\\*)");

    /** The most that a socket hands over in one call. */
    private static final int TRANSFER_BYTES = 128 << 10;

    private final S3Connection connection;
    private final String key;
    private final ResponseInputStream<GetObjectResponse> stream;
    private final Range range;
    private final boolean validated;
    private long leftBytes;
    private byte[] transfer = {};

    private S3Body(
            S3Connection connection,
            String key,
            ResponseInputStream<GetObjectResponse> stream,
            Attributes expected,
            Range asked)
            throws LarderException {
        this.connection = connection;
        this.key = key;
        this.stream = stream;
        validated = checkVersion(stream.response(), expected);
        range = checkRange(stream.response(), expected, asked);
        leftBytes = range.length();
    }

    static Body open(S3Connection connection, String key, Attributes expected, Range range) throws LarderException {
        GetObjectRequest request = GetObjectRequest.builder()
                .bucket(connection.location().bucket())
                .key(key)
                .range("bytes=" + range.offset() + "-" + (range.end() - 1))
                .ifMatch(S3Objects.quotedTag(expected))
                .build();
        // Zero spares the timer that the SDK would set for each reply.
        ResponseInputStream<GetObjectResponse> stream =
                connection.call(key, s3 -> s3.getObject(request, ResponseTransformer.toInputStream(Duration.ZERO)));
        try {
            return new S3Body(connection, key, stream, expected, range);
        } catch (LarderException e) {
            stream.abort();
            throw e;
        }
    }

    @Override
    public Range range() {
        return range;
    }

    @Override
    public boolean validated() {
        return validated;
    }

    @Override
    public void read(ByteBuffer into) throws LarderException {
        if (transfer.length == 0) {
            transfer = new byte[(int) Math.min(TRANSFER_BYTES, range.length())];
        }
        int count;
        try {
            count = stream.read(transfer, 0, (int) Math.min(Math.min(transfer.length, into.remaining()), leftBytes));
        } catch (IOException | RuntimeException e) {
            throw connection.failure(key, e);
        }
        if (count <= 0) {
            throw connection.failure(Reason.UNREACHABLE, key, "the reply ended " + leftBytes + " bytes early");
        }
        into.put(transfer, 0, count);
        leftBytes -= count;
    }

    @Override
    public void close() {
        // Closing reads to the end, to keep the connection: that is free only when nothing is left.
        if (leftBytes > 0 || stream.response().contentLength() == null) {
            stream.abort();
            return;
        }
        try {
            stream.close();
        } catch (IOException | RuntimeException e) {
            stream.abort();
        }
    }

    private boolean checkVersion(GetObjectResponse reply, Attributes expected) throws LarderException {
        Attributes shown = S3Objects.attributes(expected.sizeBytes(), reply.lastModified(), reply.eTag());
        boolean tagged = expected.version().etag().isPresent();
        boolean comparable = tagged == shown.version().etag().isPresent() && (tagged || reply.lastModified() != null);
        if (comparable && !shown.matches(expected)) {
            throw changed();
        }
        return comparable;
    }

    private Range checkRange(GetObjectResponse reply, Attributes expected, Range asked) throws LarderException {
        Long lengthBytes = reply.contentLength();
        if (reply.sdkHttpResponse().statusCode() == 200 && reply.contentRange() == null) {
            if (lengthBytes == null || lengthBytes != expected.sizeBytes()) {
                throw validated || lengthBytes == null ? bad("a reply of another length than the object") : changed();
            }
            return new Range(0, expected.sizeBytes());
        }
        Matcher given = CONTENT_RANGE.matcher(String.valueOf(reply.contentRange()));
        if (!given.matches()) {
            throw bad("a part of the object without saying which");
        }
        if (!given.group(3).equals("*") && Long.parseLong(given.group(3)) != expected.sizeBytes()) {
            throw changed();
        }
        if (Long.parseLong(given.group(1)) != asked.offset()
                || Long.parseLong(given.group(2)) != asked.end() - 1
                || (lengthBytes != null && lengthBytes != asked.length())) {
            throw bad("another range than was asked for");
        }
        return asked;
    }

    private LarderException changed() {
        return connection.failure(Reason.STALE, key, "the object has changed");
    }

    private LarderException bad(String what) {
        return connection.failure(Reason.BAD_REPLY, key, "the store sent " + what);
    }
}
