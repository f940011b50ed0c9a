package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ReadableByteChannel;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.http.ContentRange;
import org.larderfs.internal.origin.http.RangeBody;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** The reply to a conditional GET. Its headers are checked too, since a store may ignore the condition. */
final class S3Body implements Body {
    private static final int COMPARED_BYTES = 128 << 10;

    private final S3Connection connection;
    private final String key;
    private final Reply reply;
    private final Range range;
    private final boolean validated;
    private final boolean described;
    private long leftBytes;

    private S3Body(S3Connection connection, S3Request request, Reply reply, Attributes expected, Range asked)
            throws LarderException {
        this.connection = connection;
        this.reply = reply;
        key = request.key();
        described = !request.headers().containsKey("range");
        validated = checkVersion(expected);
        range = checkRange(expected, asked);
        leftBytes = range.length();
    }

    static Body open(S3Connection connection, String key, Attributes expected, Range range) throws IOException {
        return open(connection, S3Request.of("GET", key).range(range), expected, range);
    }

    /** Names no range, since stores give an object's checksum only with all of it. */
    static Body openDescribed(S3Connection connection, String key, Attributes expected) throws IOException {
        S3Request request = S3Request.of("GET", key).header("x-amz-checksum-mode", "ENABLED");
        return open(connection, request, expected, new Range(0, expected.sizeBytes()));
    }

    /** The whole of one version, as a stream. */
    static InputStream stream(S3Connection connection, String key, Attributes version) throws IOException {
        if (version.sizeBytes() == 0) {
            return InputStream.nullInputStream();
        }
        Range whole = new Range(0, version.sizeBytes());
        S3Body body = open(connection, S3Request.of("GET", key).range(whole), version, whole);
        return Channels.newInputStream(new ReadableByteChannel() {
            @Override
            public int read(ByteBuffer into) throws IOException {
                if (body.leftBytes == 0) {
                    return -1;
                }
                int start = into.position();
                body.read(into);
                return into.position() - start;
            }

            @Override
            public boolean isOpen() {
                return true;
            }

            @Override
            public void close() {
                body.close();
            }
        });
    }

    /** Whether this version of an object has exactly these bytes. It is read as far as they agree. */
    static boolean hasBytes(
            S3Connection connection, String key, Attributes version, InputStream bytes, Runnable progressed)
            throws IOException {
        try (InputStream stored = stream(connection, key, version)) {
            while (true) {
                byte[] some = stored.readNBytes(COMPARED_BYTES);
                if (!Arrays.equals(some, bytes.readNBytes(COMPARED_BYTES))) {
                    return false;
                }
                if (some.length == 0) {
                    return true;
                }
                progressed.run();
            }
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
    public @Nullable Description description() {
        return described && validated ? S3Objects.description(reply) : null;
    }

    @Override
    public void read(ByteBuffer into) throws IOException {
        int start = into.position();
        leftBytes -= RangeBody.transfer(reply, into, leftBytes);
        // Meeting the end frees the connection, and shows whether a body of unstated length was longer.
        if (leftBytes == 0 && reply.read(new byte[1], 0, 1) >= 0) {
            into.position(start);
            throw bad("more than was asked for");
        }
    }

    @Override
    public void close() {
        reply.close();
    }

    private static S3Body open(S3Connection connection, S3Request request, Attributes expected, Range range)
            throws IOException {
        Reply reply = connection.send(request.header("if-match", S3Objects.quotedTag(expected)));
        if (reply.status() == 200 && reply.contentLength() < 0) {
            reply.close();
            reply = connection.send(request.acceptingGzip());
        }
        try {
            return new S3Body(connection, request, reply, expected, range);
        } catch (LarderException e) {
            reply.close();
            throw e;
        }
    }

    private boolean checkVersion(Attributes expected) throws LarderException {
        String etag = reply.header("ETag");
        boolean tagged = S3Objects.strongTag(etag).isPresent();
        long modifiedSeconds = tagged ? 0 : Validators.parseSeconds(reply.header("Last-Modified"));
        boolean comparable = tagged == expected.version().etag().isPresent() && (tagged || modifiedSeconds != 0);
        if (comparable
                && !S3Objects.attributes(expected.sizeBytes(), modifiedSeconds, etag)
                        .matches(expected)) {
            throw changed();
        }
        return comparable;
    }

    private Range checkRange(Attributes expected, Range asked) throws LarderException {
        long lengthBytes = reply.contentLength();
        String header = reply.header("Content-Range");
        if (reply.status() == 200 && header.isEmpty()) {
            if (lengthBytes != expected.sizeBytes()) {
                throw validated || lengthBytes < 0 ? bad("a reply of another length than the object") : changed();
            }
            return new Range(0, expected.sizeBytes());
        }
        ContentRange given = ContentRange.parse(header);
        if (given.range() == null) {
            throw bad("a part of the object without saying which");
        }
        if (given.totalBytes() >= 0 && given.totalBytes() != expected.sizeBytes()) {
            throw changed();
        }
        if (!asked.equals(given.range()) || (lengthBytes >= 0 && lengthBytes != asked.length())) {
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
