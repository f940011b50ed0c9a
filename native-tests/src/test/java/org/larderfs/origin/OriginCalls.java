package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.read;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import org.assertj.core.api.AbstractStringAssert;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Uses an origin as the cache does. */
public final class OriginCalls {
    private OriginCalls() {}

    public static byte[] random(int length, long seed) {
        byte[] bytes = new byte[length];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    public static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    public static byte[] slice(byte[] content, Range range) {
        return Arrays.copyOfRange(content, (int) range.offset(), (int) range.end());
    }

    public static Map<String, Kind> list(Origin origin, String directory) throws IOException {
        Map<String, Kind> entries = new TreeMap<>();
        origin.list(ObjectPath.of(directory), (name, kind, attributes) -> entries.put(name, kind));
        return entries;
    }

    public static byte[] readAll(Origin origin, String path) throws IOException {
        Attributes attributes = origin.stat(ObjectPath.of(path));
        long size = attributes.sizeBytes();
        return size == 0 ? new byte[0] : read(origin, ObjectPath.of(path), attributes, new Range(0, size));
    }

    /** Reads into a direct buffer, and validates afterwards if the reply did not. */
    public static byte[] read(Origin origin, ObjectPath path, Attributes expected, Range range) throws IOException {
        try (Body body = origin.read(path, expected, range)) {
            assertThat(body.range()).isIn(range, new Range(0, expected.sizeBytes()));
            ByteBuffer buffer =
                    ByteBuffer.allocateDirect((int) (range.end() - body.range().offset()));
            while (buffer.hasRemaining()) {
                body.read(buffer);
            }
            if (!body.validated() && !origin.stat(path).matches(expected)) {
                throw new LarderException(Reason.STALE, "changed during the read");
            }
            byte[] bytes = new byte[(int) range.length()];
            buffer.get(buffer.limit() - bytes.length, bytes);
            return bytes;
        }
    }

    /** Makes a call as the cache does, which repeats a request that failed in passing. */
    static <T> T retrying(Origin origin, IoSupplier<T> call) throws IOException {
        RetryingOrigin retrying = new RetryingOrigin(origin, "origin", Duration.ofSeconds(30), Clock.SYSTEM);
        return retrying.run(Urgency.DEMAND, progress -> retrying.call(progress, call::get));
    }

    /** Asserts the reason, and gives the message for further assertions. */
    public static AbstractStringAssert<?> assertFails(Reason reason, ThrowingCallable call) {
        Throwable failure = catchThrowable(call);
        assertThat(failure).isInstanceOf(LarderException.class);
        assertThat(((LarderException) failure).reason())
                .as(failure.getMessage())
                .isEqualTo(reason);
        return assertThat(failure.getMessage()).doesNotContain("\n");
    }

    /** An upload's content. */
    public static class BytesPayload implements WritableOrigin.Payload {
        public static final long MTIME_NANOS = 1_500_000_000_123_456_789L;

        private final byte[] content;

        public BytesPayload(byte[] content) {
            this.content = content;
        }

        @Override
        public long sizeBytes() {
            return content.length;
        }

        @Override
        public long mtimeNanos() {
            return MTIME_NANOS;
        }

        @Override
        public int mode() {
            return 0640;
        }

        @Override
        public InputStream open(Range range) throws IOException {
            return new ByteArrayInputStream(content, (int) range.offset(), (int) range.length());
        }
    }

    /** Renames over whatever has the new name now. */
    static Attributes rename(WritableOrigin origin, ObjectPath from, Attributes source, ObjectPath to)
            throws IOException {
        Attributes replaces = null;
        try {
            replaces = origin.stat(to);
        } catch (LarderException e) {
            assertThat(e.reason()).isEqualTo(Reason.NOT_FOUND);
        }
        return origin.rename(new WritableOrigin.Move(from, source, to, replaces, false), () -> {});
    }
}
