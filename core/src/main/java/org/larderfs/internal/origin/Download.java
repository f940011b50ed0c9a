package org.larderfs.internal.origin;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** A range of one version on its way from the origin. After a broken connection it goes on from where it was. */
public final class Download implements AutoCloseable {
    private static final int SKIP_BYTES = 64 << 10;

    private final RetryingOrigin remote;
    private final ObjectPath path;
    private final Attributes version;
    private final boolean whole;
    private final long end;
    private Progress progress;
    private @Nullable Body body;
    private long bodyPosition;
    private long position;
    private boolean validated = true;
    private @Nullable Description description;

    Download(
            RetryingOrigin remote,
            ObjectPath path,
            Attributes version,
            Range range,
            Progress progress,
            boolean described)
            throws IOException {
        this.remote = remote;
        this.path = path;
        this.version = version;
        this.progress = progress;
        Range granted;
        try {
            granted = remote.call(
                            progress,
                            () -> adopt(
                                    described
                                            ? remote.originFor(path, version).readDescribed(path, version)
                                            : remote.originFor(path, version).read(path, version, range)))
                    .range();
        } catch (IOException e) {
            throw RetryingOrigin.goneIsStale(path, e);
        }
        whole = !granted.equals(range);
        position = granted.offset();
        end = granted.end();
    }

    /** Whether the server ignored the range. Then this download starts at 0 and runs to the object's end. */
    public boolean isWhole() {
        return whole;
    }

    /** The offset in the object of the next byte. */
    public long position() {
        return position;
    }

    /** Whether the bytes so far may be used without {@link #confirm}. */
    public boolean isValidated() {
        return validated;
    }

    /** What the origin publishes about the file, if the reply said. */
    public @Nullable Description description() {
        return description;
    }

    /** Hands a download that has been resting to other waiters. */
    public void reportTo(Progress other) {
        progress = other;
        progress.advance();
    }

    /** Reads at least one byte. The buffer must not have room for more than is left. */
    public void read(ByteBuffer into) throws IOException {
        int start = into.position();
        int limit = into.limit();
        into.limit(start + Math.min(into.remaining(), remote.burstBytes()));
        for (int failed = 0; ; failed++) {
            try {
                remote.requireConnected();
                resumed().read(into);
                break;
            } catch (IOException e) {
                into.position(start);
                close();
                remote.backOff(progress, remote.timeoutNanos(), failed, RetryingOrigin.goneIsStale(path, e));
                remote.awaitPause(progress, remote.timeoutNanos());
            }
        }
        into.limit(limit);
        int count = into.position() - start;
        position += count;
        bodyPosition += count;
        progress.advance();
        remote.received(count, progress);
    }

    public void readFully(ByteBuffer into) throws IOException {
        while (into.hasRemaining()) {
            read(into);
        }
    }

    public void skip(int bytes) throws IOException {
        ByteBuffer skipped = ByteBuffer.allocate(SKIP_BYTES);
        for (long stop = position + bytes; position < stop; ) {
            read(skipped.clear().limit((int) Math.min(SKIP_BYTES, stop - position)));
        }
    }

    /** Fails as {@code STALE} unless every byte so far belongs to the version. */
    public void confirm() throws IOException {
        if (!validated) {
            remote.confirm(path, version, progress);
        }
    }

    private Body resumed() throws IOException {
        Body current = body == null
                ? remote.once(
                        () -> adopt(remote.originFor(path, version).read(path, version, Range.between(position, end))))
                : body;
        if (bodyPosition < position) {
            ByteBuffer skipped = ByteBuffer.allocate(SKIP_BYTES);
            while (bodyPosition < position) {
                current.read(skipped.clear().limit((int) Math.min(SKIP_BYTES, position - bodyPosition)));
                bodyPosition += skipped.position();
                remote.received(skipped.position(), progress);
            }
        }
        return current;
    }

    private Body adopt(Body opened) {
        description = description == null ? opened.description() : description;
        body = opened;
        bodyPosition = opened.range().offset();
        validated &= opened.validated();
        return opened;
    }

    @Override
    public void close() {
        if (body != null) {
            body.close();
            body = null;
        }
    }
}
