package org.larderfs.internal.write;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.read.VersionReader;
import org.larderfs.model.Range;

/** A committed image on its way to the origin. Its blocks are frozen, so it is read without a lock. */
final class Snapshot implements WritableOrigin.Payload {
    final Image image;
    final @Nullable VersionReader base;

    private final Transfer transfer;
    private final LongAdder sentBytes;

    /** Something to send. */
    interface Use {
        void accept(Snapshot snapshot) throws IOException;
    }

    /** Lends out the draft's committed image, if it has one. */
    static void with(Context context, Draft draft, Transfer transfer, Use use) throws IOException {
        Optional<Snapshot> taken = draft.compute(() -> Optional.ofNullable(draft.committed)
                .map(committed ->
                        new Snapshot(draft, committed, context.reader(), transfer, context.counters().sentBytes)));
        if (taken.isPresent()) {
            try {
                use.accept(taken.get());
            } finally {
                draft.edit(() -> taken.get().end(context.dirty()));
            }
        }
    }

    /** Under the draft's write lock. */
    private Snapshot(Draft draft, Image committed, Reader reader, Transfer transfer, LongAdder sentBytes) {
        committed.floorBytes = Long.MAX_VALUE;
        this.image = committed.copy();
        this.base = draft.base == null ? null : reader.open(draft.base);
        this.transfer = transfer;
        this.sentBytes = sentBytes;
        image.blocks.values().forEach(DirtyBlock::beginWriteBack);
    }

    /** Under the draft's write lock. The blocks that the image still has stay dirty. */
    private void end(DirtyBlocks dirty) {
        for (DirtyBlock block : image.blocks.values()) {
            block.endWriteBack();
            dirty.release(block);
        }
        if (base != null) {
            base.close();
        }
    }

    Fingerprint fingerprint(Fingerprint start, long end) throws IOException {
        return start.extendedTo(end, image.blocks, this::read);
    }

    private void read(ByteBuffer into, long offset) throws IOException {
        transfer.moved(image.read(into, offset, () -> Objects.requireNonNull(base)));
    }

    @Override
    public long sizeBytes() {
        return image.sizeBytes;
    }

    @Override
    public long mtimeNanos() {
        return image.mtimeNanos;
    }

    @Override
    public int mode() {
        return image.mode;
    }

    @Override
    public InputStream open(Range range) {
        return new InputStream() {
            /** Callers read in small pieces, and each piece would cost a whole chunk's check. */
            private final ByteBuffer buffer = ByteBuffer.allocate(
                            (int) Math.min(range.length(), 8 * DirtyBlocks.FRAME_BYTES))
                    .limit(0);

            private long next = range.offset();

            @Override
            public int read() throws IOException {
                return fill() ? buffer.get() & 0xFF : -1;
            }

            @Override
            public int read(byte[] into, int at, int length) throws IOException {
                if (length == 0 || !fill()) {
                    return length == 0 ? 0 : -1;
                }
                int count = Math.min(length, buffer.remaining());
                buffer.get(into, at, count);
                return count;
            }

            private boolean fill() throws IOException {
                if (!buffer.hasRemaining() && next < range.end()) {
                    int count = (int) Math.min(buffer.capacity(), range.end() - next);
                    Snapshot.this.read(ByteBuffer.wrap(buffer.array(), 0, count), next);
                    buffer.clear().limit(count);
                    next += count;
                    sentBytes.add(count);
                }
                return buffer.hasRemaining();
            }
        };
    }
}
