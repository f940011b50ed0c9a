package org.larderfs;

import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * A file that is open for writing. Every descriptor of the file sees its writes at once. Thread-safe. Not to be
 * implemented: methods will be added.
 */
public interface WritableFile extends LarderFile {
    /**
     * Writes all of the buffer. After a failure its position shows how much was written.
     *
     * @throws LarderException {@code NO_SPACE} if the cache is full of unsent data and stays so for the timeout
     */
    void write(ByteBuffer from, long offset) throws IOException;

    void truncate(long sizeBytes) throws IOException;

    void setTime(long mtimeNanos) throws IOException;

    void setMode(int mode) throws IOException;

    /** Keeps the promise of the {@link WriteMode}, as {@link #close} does. The write delay starts at the last close. */
    void flush() throws IOException;

    /** As {@link #flush}, and the write delay starts now. */
    void sync() throws IOException;
}
