package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import org.apache.hc.core5.http.io.entity.AbstractHttpEntity;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** An upload's body. It tells the watch when it waits for the socket. */
final class PayloadEntity extends AbstractHttpEntity {
    private static final int BUFFER_BYTES = 128 * 1024;

    private final Payload payload;
    private final StallWatch watch;
    private @Nullable IOException payloadFailure;

    PayloadEntity(Payload payload, StallWatch watch) {
        super((String) null, null);
        this.payload = payload;
        this.watch = watch;
    }

    /** The payload's own failure, which is no fault of the server. */
    @Nullable
    IOException payloadFailure() {
        return payloadFailure;
    }

    @Override
    public void writeTo(OutputStream out) throws IOException {
        byte[] buffer = new byte[(int) Math.min(BUFFER_BYTES, payload.sizeBytes())];
        watch.written();
        try (InputStream in = getContent()) {
            for (long left = payload.sizeBytes(); left > 0; ) {
                int count = in.readNBytes(buffer, 0, (int) Math.min(buffer.length, left));
                if (count == 0) {
                    throw new LarderException(Reason.DAMAGED, "the content of an upload ended early");
                }
                watch.writing();
                out.write(buffer, 0, count);
                out.flush();
                watch.written();
                left -= count;
            }
        } catch (IOException e) {
            payloadFailure = watch.isWriting() ? null : e;
            throw e;
        }
        watch.sent();
    }

    @Override
    public InputStream getContent() throws IOException {
        return payload.open(new Range(0, payload.sizeBytes()));
    }

    @Override
    public long getContentLength() {
        return payload.sizeBytes();
    }

    @Override
    public boolean isRepeatable() {
        return true;
    }

    @Override
    public boolean isStreaming() {
        return false;
    }

    @Override
    public void close() {}
}
