package org.larderfs.internal.origin;

import java.io.IOException;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** An origin as the readers of an {@link AppendOnly} file use it. It has no vector reads, which need one exact version. */
final class GrowingFileOrigin implements Origin {
    private final Origin origin;

    GrowingFileOrigin(Origin origin) {
        this.origin = origin;
    }

    @Override
    public String url(ObjectPath path) throws IOException {
        return origin.url(path);
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        return origin.stat(path);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        origin.list(directory, sink);
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return origin.readStart(path, expected, range);
    }

    /** What the origin publishes of a longer file says nothing of its start. */
    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        try {
            return origin.describe(path, expected);
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return Description.EMPTY;
        }
    }

    @Override
    public void close() {
        origin.close();
    }
}
