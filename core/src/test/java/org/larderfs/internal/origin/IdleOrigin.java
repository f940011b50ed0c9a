package org.larderfs.internal.origin;

import java.io.IOException;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** An origin for tests that bring their own requests. Its root is there, and nothing else. */
public class IdleOrigin implements Origin {
    @Override
    public String url(ObjectPath path) {
        return "idle:" + path;
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        return Attributes.directory(0);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) {}

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        throw new LarderException(Reason.NOT_FOUND, path + " does not exist");
    }

    @Override
    public void close() {}
}
