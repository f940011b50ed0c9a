package org.larderfs.internal.origin;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.Range;

/** The reply to a read, used by one thread at a time. */
public interface Body extends Closeable {
    /** The bytes that follow: the range that was asked for or, from a server that ignores ranges, the whole object. */
    Range range();

    /** Whether the reply proved the version. If not, no byte of it may be used before a later stat agrees. */
    boolean validated();

    /**
     * Reads at least one byte into a heap or direct buffer. The caller never asks for more than {@link #range} has
     * left, so an early end is a failure, never a return value.
     */
    void read(ByteBuffer into) throws IOException;

    /** Exactly what {@link Origin#describe} would return, if this reply shows it. */
    default @Nullable Description description() {
        return null;
    }

    /** Gives up the rest without downloading it. */
    @Override
    void close();
}
