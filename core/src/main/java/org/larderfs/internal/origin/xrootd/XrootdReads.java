package org.larderfs.internal.origin.xrootd;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;

/**
 * Cuts reads into requests and limits the bytes that they await. The library's timeout runs from a request's start and
 * all replies share one connection, so on a slow link an unlimited queue would expire although data keeps coming.
 */
final class XrootdReads {
    private static final int REQUEST_BYTES_MAX = 8 << 20;
    private static final int AWAITED_BYTES_MAX = 32 << 20;

    private final XrdPosix library;
    private final long timeoutNanos;
    private final Semaphore awaitedBytes = new Semaphore(AWAITED_BYTES_MAX, true);
    private final Clock clock;
    private volatile long progressNanos;

    XrootdReads(XrdPosix library, Duration timeout, Clock clock) {
        this.clock = clock;
        progressNanos = clock.nanos();
        this.library = library;
        timeoutNanos = timeout.toNanos();
    }

    /** One request. Moves the buffer's position and returns the count, which is 0 at the end of the file. */
    int read(int descriptor, long offset, long lengthMax, ByteBuffer into) throws Errno, LarderException {
        int length = (int) Math.min(Math.min(into.remaining(), REQUEST_BYTES_MAX), lengthMax);
        admit(length);
        try {
            int count = library.read(descriptor, into.slice(into.position(), length), offset);
            progressNanos = clock.nanos();
            into.position(into.position() + count);
            return count;
        } finally {
            awaitedBytes.release(length);
        }
    }

    /** As few requests as the limits of a vector allow. */
    void readVector(int descriptor, List<Range> ranges, List<ByteBuffer> buffers) throws Errno, LarderException {
        List<Range> elements = new ArrayList<>();
        List<ByteBuffer> targets = new ArrayList<>();
        int bytes = 0;
        for (int i = 0; i < ranges.size(); i++) {
            Range range = ranges.get(i);
            for (long offset = range.offset(); offset < range.end(); offset += XrdPosix.ELEMENT_BYTES_MAX) {
                int length = (int) Math.min(range.end() - offset, XrdPosix.ELEMENT_BYTES_MAX);
                if (elements.size() == XrdPosix.VECTOR_ELEMENTS_MAX || bytes + length > REQUEST_BYTES_MAX) {
                    send(descriptor, elements, targets, bytes);
                    elements.clear();
                    targets.clear();
                    bytes = 0;
                }
                elements.add(new Range(offset, length));
                targets.add(buffers.get(i));
                bytes += length;
            }
        }
        if (!elements.isEmpty()) {
            send(descriptor, elements, targets, bytes);
        }
    }

    private void send(int descriptor, List<Range> elements, List<ByteBuffer> targets, int bytes)
            throws Errno, LarderException {
        admit(bytes);
        try {
            library.readVector(descriptor, elements, targets);
            progressNanos = clock.nanos();
        } finally {
            awaitedBytes.release(bytes);
        }
    }

    /** Waits for as long as the reads ahead make progress. */
    private void admit(int bytes) throws Errno, LarderException {
        try {
            while (!awaitedBytes.tryAcquire(bytes, timeoutNanos, TimeUnit.NANOSECONDS)) {
                if (clock.nanos() - progressNanos >= timeoutNanos) {
                    throw new Errno(Errno.ETIMEDOUT);
                }
            }
        } catch (InterruptedException e) {
            throw ParallelRequests.interrupted();
        }
    }
}
