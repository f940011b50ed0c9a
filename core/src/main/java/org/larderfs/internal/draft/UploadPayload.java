package org.larderfs.internal.draft;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.Range;

/**
 * An image on its way to the origin. The blocks that are read through it cannot change, so it is read without a lock.
 * Closing it gives them back to the draft.
 */
public final class UploadPayload implements WritableOrigin.Payload, Closeable {
    /** Watches an upload. */
    public interface Meter {
        /** So many bytes have been read, to be sent or to be fingerprinted. Throwing calls the upload off. */
        void read(long bytes) throws IOException;

        /** So many bytes are about to be sent. It waits until the bandwidth allows them. */
        void sending(long bytes) throws IOException;

        /** The origin has shown that it is at work. */
        void progressed();
    }

    private final FileImage image;
    private final @Nullable PartialUpload parts;
    private final @Nullable Descriptor base;
    private final Meter meter;
    private final IoAction giveBack;

    UploadPayload(
            FileImage image, @Nullable PartialUpload parts, @Nullable Descriptor base, Meter meter, IoAction giveBack) {
        this.image = image;
        this.parts = parts;
        this.base = base;
        this.meter = meter;
        this.giveBack = giveBack;
    }

    FileImage image() {
        return image;
    }

    /** The start of this image that the origin holds already, if there is one. It cannot be read here. */
    public @Nullable PartialUpload parts() {
        return parts;
    }

    /** The fingerprint of the first {@code end} bytes. */
    public Fingerprint fingerprint(long end) throws IOException {
        return (parts == null ? Fingerprint.EMPTY : parts.sent())
                .extendedTo(end, image.blocks(), image::nextData, this::read);
    }

    private void read(ByteBuffer into, long offset) throws IOException {
        meter.read(image.read(into, offset, () -> Objects.requireNonNull(base)));
    }

    @Override
    public long sizeBytes() {
        return image.sizeBytes();
    }

    @Override
    public long mtimeNanos() {
        return image.chosen().mtimeNanos();
    }

    @Override
    public int mode() {
        return image.chosen().mode();
    }

    @Override
    public Owner owner() {
        return image.chosen().owner();
    }

    @Override
    public boolean isNewFile() {
        return base == null;
    }

    @Override
    public long nextData(long offset) {
        return image.nextData(offset);
    }

    @Override
    public void progressed() {
        meter.progressed();
    }

    @Override
    public InputStream open(Range range) {
        return new RangeStream(range, true);
    }

    @Override
    public InputStream openToCheck(Range range) {
        return new RangeStream(range, false);
    }

    @Override
    public void close() throws IOException {
        try (base) {
            giveBack.run();
        }
    }

    private final class RangeStream extends InputStream {
        /** Callers read a few bytes at a time, and each read of a block would cost the check of a whole frame. */
        private final ByteBuffer buffer;

        private final long end;
        private final boolean sent;
        private long next;

        RangeStream(Range range, boolean sent) {
            this.sent = sent;
            buffer = ByteBuffer.allocate((int) Math.min(range.length(), 8 * DirtyBlocks.FRAME_BYTES))
                    .limit(0);
            next = range.offset();
            end = range.end();
        }

        @Override
        public int read() throws IOException {
            byte[] one = new byte[1];
            return read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
        }

        @Override
        public int read(byte[] into, int at, int length) throws IOException {
            if (length == 0 || !fill()) {
                return length == 0 ? 0 : -1;
            }
            int count = Math.min(length, buffer.remaining());
            if (sent) {
                meter.sending(count);
            }
            buffer.get(into, at, count);
            return count;
        }

        private boolean fill() throws IOException {
            if (!buffer.hasRemaining() && next < end) {
                int count = (int) Math.min(buffer.capacity(), end - next);
                UploadPayload.this.read(ByteBuffer.wrap(buffer.array(), 0, count), next);
                buffer.clear().limit(count);
                next += count;
            }
            return buffer.hasRemaining();
        }
    }
}
