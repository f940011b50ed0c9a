package org.larderfs;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.model.Attributes;

/** One version of a file. Thread-safe. Not to be implemented: methods will be added. */
public interface LarderFile extends Closeable {
    /** The version that was opened. */
    Attributes attributes();

    /**
     * Fills the buffer from {@code offset}, or up to the end of the file. Direct buffers are fastest.
     *
     * @return the number of bytes read, which is short only at the end of the file and 0 beyond it
     * @throws LarderException {@code STALE} if the bytes are not cached and the origin has another version by now
     */
    int read(ByteBuffer into, long offset) throws IOException;

    @Override
    void close() throws IOException;
}
