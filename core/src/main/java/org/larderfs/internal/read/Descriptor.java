package org.larderfs.internal.read;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** An open file: one version from the origin or, on a writable mount, a file that local writes show in. */
public interface Descriptor extends Closeable {
    Attributes attributes();

    /** Whether the path still names this file, as far as is known without asking the origin. */
    boolean isCurrent();

    /** Whether every block is in the cache or filling. */
    boolean isCached();

    /** Fills the buffer, or up to the end of the file, and returns the count. */
    int read(ByteBuffer into, long offset) throws IOException;

    /** Reads the ranges one after the other, and returns their count of bytes. */
    int readv(List<Range> ranges, ByteBuffer into) throws IOException;
}
