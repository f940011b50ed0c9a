package org.larderfs.internal.shared;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.s3.S3Connection;
import org.larderfs.internal.origin.s3.S3Location;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.core.ResponseInputStream;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.core.sync.ResponseTransformer;
import software.amazon.awssdk.services.s3.model.GetObjectRequest;
import software.amazon.awssdk.services.s3.model.GetObjectResponse;

/** Entries as objects below a prefix. */
public final class S3Store implements SharedStore {
    private final S3Location location;
    private final S3Connection connection;

    private S3Store(S3Location location, OriginSettings settings) {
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
        GetObjectRequest request = GetObjectRequest.builder()
                .bucket(location.bucket())
                .key(location.prefix() + name)
                .range("bytes=" + offset + "-" + (offset + length - 1))
                .build();
        try {
            return connection.call(
                    request.key(),
                    s3 -> take(s3.getObject(request, ResponseTransformer.toInputStream(Duration.ZERO)), length));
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

    private static byte[] take(ResponseInputStream<GetObjectResponse> body, int length) throws IOException {
        try (body) {
            byte[] bytes = new byte[length];
            int count = body.readNBytes(bytes, 0, length);
            if (body.read() >= 0) {
                // Closing would download the rest.
                body.abort();
            }
            return count == length ? bytes : Arrays.copyOf(bytes, count);
        }
    }

    @Override
    public void put(String name, byte[] bytes) throws IOException {
        String key = location.prefix() + name;
        RequestBody body = RequestBody.fromContentProvider(
                () -> new ByteArrayInputStream(bytes), bytes.length, "application/octet-stream");
        connection.call(
                key,
                s3 -> s3.putObject(request -> request.bucket(location.bucket()).key(key), body));
    }

    @Override
    public void close() {
        connection.close();
    }
}
