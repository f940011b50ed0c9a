package org.larderfs.internal.tracking;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import org.larderfs.internal.util.DiskCalls;

/**
 * LMDB's read-only map of its file. Each record that is touched maps the pages around it too, so a large store would
 * soon count in full towards the process's resident size. Valid only until the map is resized or closed.
 */
record MappedPages(long address, long bytes) {
    private static final int MADV_DONTNEED = 4;

    /** The map that a read transaction's buffer lies in, which is empty if the kernel does not tell. */
    static MappedPages around(ByteBuffer stored) {
        long inside = Pointer.wrap(Runtime.getSystemRuntime(), stored).address();
        try {
            for (String line : Files.readAllLines(Path.of("/proc/self/maps"), StandardCharsets.ISO_8859_1)) {
                String[] fields = line.split("[- ]", 3);
                long start = Long.parseUnsignedLong(fields[0], 16);
                long end = Long.parseUnsignedLong(fields[1], 16);
                // Any other kind of mapping would lose its contents.
                if (start <= inside && inside < end && fields[2].startsWith("r--s")) {
                    return new MappedPages(start, end - start);
                }
            }
            return new MappedPages(0, 0);
        } catch (IOException e) {
            return new MappedPages(0, 0);
        }
    }

    /** The pages stay in the kernel's cache, and are mapped again when they are touched. */
    void shed() {
        DiskCalls.C.madvise(address, bytes, MADV_DONTNEED);
    }
}
