package org.larderfs.daemon.fuse;

import java.util.concurrent.atomic.AtomicLong;

/**
 * The kernel keeps the pages that it has read, and serves them again without telling the daemon, so those reads cannot
 * be counted. It does report every open. An open of a file that it has been given before, after which no read arrives,
 * is all that the daemon ever sees of such a hit.
 */
public final class OpenCounter {
    /** @param fromKernelPages how many of the opens have needed no read so far */
    public record OpenCounts(long forReading, long fromKernelPages) {}

    private final AtomicLong forReading = new AtomicLong();
    private final AtomicLong fromKernelPages = new AtomicLong();

    void opened(FileHandle handle) {
        forReading.incrementAndGet();
        if (handle.node().mayHavePages()) {
            handle.assumeKernelPages();
            fromKernelPages.incrementAndGet();
        }
    }

    void read(FileHandle handle) {
        if (handle.missKernelPages()) {
            fromKernelPages.decrementAndGet();
        }
    }

    OpenCounts counts() {
        // In this order, the part never exceeds the whole.
        long part = fromKernelPages.get();
        return new OpenCounts(forReading.get(), part);
    }
}
