package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.function.BiFunction;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.http.ContentStreamProvider;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.utils.IoUtils;

/**
 * A range of a payload as a request's body, streamed. The SDK may read it twice, to sign and to send, and reports a
 * failure to read as one of the network; so that failure is kept here and thrown in its place.
 */
final class PayloadContent implements ContentStreamProvider {
    private final Payload payload;
    private final Range range;

    @Nullable
    private InputStream current;

    @Nullable
    private IOException failure;

    private PayloadContent(Payload payload, Range range) {
        this.payload = payload;
        this.range = range;
    }

    static <T> T send(
            S3Connection connection,
            String key,
            Payload payload,
            Range range,
            BiFunction<S3Client, RequestBody, T> request)
            throws IOException {
        PayloadContent content = new PayloadContent(payload, range);
        RequestBody body = RequestBody.fromContentProvider(content, range.length(), "application/octet-stream");
        try {
            return connection.call(key, s3 -> request.apply(s3, body));
        } catch (LarderException e) {
            throw content.failure == null ? e : content.failure;
        } finally {
            IoUtils.closeQuietlyV2(content.current, null);
        }
    }

    @Override
    public InputStream newStream() {
        IoUtils.closeQuietlyV2(current, null);
        try {
            current = range.length() == 0 ? InputStream.nullInputStream() : payload.open(range);
            return new Watched(current);
        } catch (IOException e) {
            failure = e;
            throw new UncheckedIOException(e);
        }
    }

    private final class Watched extends InputStream {
        private final InputStream source;
        private long leftBytes = range.length();

        Watched(InputStream source) {
            this.source = source;
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
        }

        @Override
        public int read(byte[] into, int offset, int length) throws IOException {
            if (leftBytes == 0) {
                return -1;
            }
            try {
                int count = source.read(into, offset, (int) Math.min(length, leftBytes));
                if (count < 0) {
                    throw new LarderException(Reason.DAMAGED, "the data to upload ended " + leftBytes + " bytes early");
                }
                leftBytes -= count;
                return count;
            } catch (IOException e) {
                failure = e;
                throw e;
            }
        }
    }
}
