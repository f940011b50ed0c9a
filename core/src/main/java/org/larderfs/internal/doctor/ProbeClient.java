package org.larderfs.internal.doctor;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** Asks the origin as a mount does, within the user's limits on bandwidth and connections, but gives up sooner. */
final class ProbeClient {
    private static final long RETRY_NANOS = Duration.ofSeconds(1).toNanos();

    /** A file in the version that was seen. */
    record SeenFile(ObjectPath path, Attributes attributes) {
        long sizeBytes() {
            return attributes.sizeBytes();
        }
    }

    private final RetryingOrigin remote;

    ProbeClient(RetryingOrigin remote) {
        this.remote = remote;
    }

    Origin origin() {
        return remote.origin();
    }

    long nanos() {
        return remote.clock().nanos();
    }

    <T> T ask(IoSupplier<T> request) throws IOException {
        return remote.call(new Progress(), RETRY_NANOS, request::get);
    }

    SeenFile stat(ObjectPath path) throws IOException {
        return new SeenFile(path, ask(() -> origin().stat(path)));
    }

    boolean isAppendOnly(SeenFile file) {
        return remote.appendOnly().covers(file.path(), file.attributes());
    }

    Download download(SeenFile file, Range range) throws IOException {
        return remote.download(file.path(), file.attributes(), range, new Progress());
    }

    /** The first bytes of a file that has at least so many. */
    ByteBuffer readStart(SeenFile file, int length) throws IOException {
        try (Download download = download(file, new Range(0, length))) {
            return read(download, length);
        }
    }

    static ByteBuffer read(Download download, int length) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(length);
        download.readFully(bytes);
        download.confirm();
        return bytes.flip();
    }
}
