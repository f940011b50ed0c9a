package org.larderfs.internal.origin;

import java.io.ByteArrayInputStream;
import java.io.InputStream;
import org.larderfs.model.Range;

/** The small content of a new file that Larder makes up itself, to stand for what an origin cannot store. */
public final class MemoryPayload implements WritableOrigin.Payload {
    private final byte[] content;
    private final long mtimeNanos;

    public MemoryPayload(byte[] content, long mtimeNanos) {
        this.content = content;
        this.mtimeNanos = mtimeNanos;
    }

    @Override
    public long sizeBytes() {
        return content.length;
    }

    @Override
    public long mtimeNanos() {
        return mtimeNanos;
    }

    @Override
    public int mode() {
        return 0600;
    }

    @Override
    public InputStream open(Range range) {
        return new ByteArrayInputStream(content, (int) range.offset(), (int) range.length());
    }
}
