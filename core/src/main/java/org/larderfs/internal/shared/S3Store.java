package org.larderfs.internal.shared;

import java.io.IOException;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.s3.S3Connection;
import org.larderfs.internal.origin.s3.S3Location;
import org.larderfs.internal.origin.s3.S3Payloads;
import org.larderfs.internal.origin.s3.S3Request;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Entries as objects below a prefix. */
public final class S3Store implements SharedStore {
    private final S3Location location;
    private final S3Connection connection;

    private S3Store(S3Location location, OriginSettings settings) throws LarderException {
        this.location = location;
        this.connection = new S3Connection(location, settings);
    }

    /** Makes no request. */
    public static SharedStore open(String url, OriginSettings settings) throws LarderException {
        return new S3Store(S3Location.parse(url), settings);
    }

    @Override
    public String url() {
        return location.url();
    }

    @Override
    public byte @Nullable [] get(String name, int offset, int length) throws IOException {
        S3Request request = S3Request.of("GET", location.prefix() + name).range(new Range(offset, length));
        try (Reply reply = connection.send(request)) {
            return take(reply, length);
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND) {
                return null;
            }
            if (e.reason() == Reason.STALE) {
                // Status 416: the entry ends before the range starts.
                return new byte[0];
            }
            throw e;
        }
    }

    private static byte[] take(Reply reply, int length) throws IOException {
        byte[] bytes = new byte[length];
        for (int filled = 0; filled < length; ) {
            int count = reply.read(bytes, filled, length - filled);
            if (count < 0) {
                return Arrays.copyOf(bytes, filled);
            }
            filled += count;
        }
        // Meeting the end frees the connection.
        reply.read(new byte[1], 0, 1);
        return bytes;
    }

    @Override
    public void put(String name, byte[] bytes) throws IOException {
        S3Request request = S3Request.of("PUT", location.prefix() + name)
                .headers(connection.headers().ofNewObject("application/octet-stream"))
                .content(S3Payloads.of(bytes));
        connection.send(request).discard();
    }

    @Override
    public void close() {
        connection.close();
    }
}
