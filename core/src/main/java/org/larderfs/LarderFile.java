package org.larderfs;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** One version of a file. Thread-safe. Not to be implemented: methods will be added. */
public interface LarderFile extends Closeable {
    /** The version that was opened, with any local writes since. */
    Attributes attributes();

    /** Whether the path still names this file, as far as is known without asking the origin. */
    boolean isCurrent();

    /** Whether all of the file is in the cache, or on its way there, at this moment. */
    boolean isCached();

    /**
     * Fills the buffer from {@code offset}, or up to the end of the file. Direct buffers are fastest.
     *
     * @return the number of bytes read, which is short only at the end of the file and 0 beyond it
     * @throws LarderException {@code STALE} if the bytes are not cached and the origin has another version by now
     */
    int read(ByteBuffer into, long offset) throws IOException;

    /**
     * Reads many ranges in as few round trips as the origin allows, and puts their data into the buffer, one after the
     * other. They may come in any order and overlap.
     *
     * @return the sum of their lengths, by which the buffer's position has moved; after a failure it has not moved
     * @throws LarderException {@code INVALID} if a range passes the end of the file or the buffer is too small, and
     *     {@code STALE} as for {@link #read}
     */
    int readv(List<Range> ranges, ByteBuffer into) throws IOException;

    @Override
    void close() throws IOException;
}
