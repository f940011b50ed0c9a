package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.io.InputStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** A part of an upload, as the body of a request of its own. */
record PayloadRange(@Nullable Payload whole, long offset, long sizeBytes) implements Payload {
    static final Payload EMPTY = new PayloadRange(null, 0, 0);

    @Override
    public long mtimeNanos() {
        return 0;
    }

    @Override
    public int mode() {
        return Attributes.NO_MODE;
    }

    @Override
    public InputStream open(Range range) throws IOException {
        return whole == null
                ? InputStream.nullInputStream()
                : whole.open(new Range(offset + range.offset(), range.length()));
    }

    @Override
    public void progressed() {
        if (whole != null) {
            whole.progressed();
        }
    }
}
