package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** An origin whose files are read with GET. Its subclass says where they are, and how to stat and list them. */
public abstract class DownloadingOrigin implements Origin {
    private final Transport transport;
    private final Downloads downloads;

    protected DownloadingOrigin(Transport transport, boolean versionsFromProperties, Clock clock) {
        this.transport = transport;
        downloads = new Downloads(transport, versionsFromProperties, clock);
    }

    protected abstract Url locate(ObjectPath path) throws IOException;

    protected final Transport transport() {
        return transport;
    }

    protected final Downloads downloads() {
        return downloads;
    }

    @Override
    public Account account() {
        return transport.account();
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return downloads.read(file(path, expected), range);
    }

    @Override
    public Body readStart(ObjectPath path, Attributes start, Range range) throws IOException {
        return downloads.read(new WebFile(locate(path), start, () -> stat(path), true), range);
    }

    @Override
    public Body readDescribed(ObjectPath path, Attributes expected) throws IOException {
        return downloads.readDescribed(file(path, expected));
    }

    @Override
    public int vectorRangesMax() {
        return downloads.rangesMax();
    }

    @Override
    public boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        return downloads.readVector(file(path, expected), ranges, buffers);
    }

    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        return downloads.describe(file(path, expected));
    }

    @Override
    public void close() {
        transport.close();
    }

    private WebFile file(ObjectPath path, Attributes expected) throws IOException {
        return new WebFile(locate(path), expected, () -> stat(path));
    }
}
