package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.time.Duration;
import org.apache.hc.core5.http.io.entity.AbstractHttpEntity;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** An upload's body. Socket writes have no timeout, so the transport watches its progress. */
final class PayloadEntity extends AbstractHttpEntity {
    private static final int BUFFER_BYTES = 128 * 1024;

    private final Payload payload;
    private volatile boolean writing;
    private volatile long writeStartNanos;
    private @Nullable IOException payloadFailure;

    PayloadEntity(Payload payload) {
        super((String) null, null);
        this.payload = payload;
    }

    boolean hasWaited(Duration timeout) {
        return writing && System.nanoTime() - writeStartNanos > timeout.toNanos();
    }

    /** The payload's own failure, which is no fault of the server. */
    @Nullable
    IOException payloadFailure() {
        return payloadFailure;
    }

    @Override
    public void writeTo(OutputStream out) throws IOException {
        byte[] buffer = new byte[(int) Math.min(BUFFER_BYTES, payload.sizeBytes())];
        writing = false;
        try (InputStream in = getContent()) {
            for (long left = payload.sizeBytes(); left > 0; ) {
                int count = in.readNBytes(buffer, 0, (int) Math.min(buffer.length, left));
                if (count == 0) {
                    throw new LarderException(Reason.DAMAGED, "the content of an upload ended early");
                }
                writeStartNanos = System.nanoTime();
                writing = true;
                out.write(buffer, 0, count);
                out.flush();
                writing = false;
                left -= count;
            }
        } catch (IOException e) {
            payloadFailure = writing ? null : e;
            throw e;
        }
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
