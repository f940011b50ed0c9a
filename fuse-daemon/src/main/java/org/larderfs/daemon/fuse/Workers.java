package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.util.concurrent.atomic.AtomicInteger;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * The threads that take requests from the kernel. libfuse's own would attach to the JVM anew for most requests.
 *
 * <p>The last idle thread to take a request starts another, so that hits never wait behind stalled misses. Spare threads
 * leave once the pool has stopped growing.
 */
final class Workers {
    static final int THREADS_MAX = 1024;

    /** Room for a write's data and its headers. */
    static final int INPUT_BYTES = Request.DATA_BYTES_MAX + 4096;

    private static final Logger LOG = LoggerFactory.getLogger(Workers.class);
    private static final int IDLE_MAX = 4;
    private static final long SHRINK_AFTER_NANOS = 5_000_000_000L;

    private final Connection connection;
    private final Presentation presentation;
    private final Runnable onEnd;
    private final AtomicInteger threads = new AtomicInteger();
    private final AtomicInteger idle = new AtomicInteger();
    private volatile long grownNanos;

    /** @param onEnd runs, on each thread, when the kernel has closed the connection */
    Workers(Connection connection, Presentation presentation, Runnable onEnd) {
        this.connection = connection;
        this.presentation = presentation;
        this.onEnd = onEnd;
    }

    /** The request of the calling worker. */
    static Request request() {
        return ((Worker) Thread.currentThread()).request;
    }

    void grow() {
        if (threads.incrementAndGet() > THREADS_MAX) {
            threads.decrementAndGet();
            return;
        }
        grownNanos = System.nanoTime();
        idle.incrementAndGet();
        Worker worker = new Worker();
        try {
            worker.start();
        } catch (OutOfMemoryError e) {
            // A limit on tasks. The caller holds a request, which it must still answer.
            LOG.warn("cannot start another thread, so requests may queue: {}", e.getMessage());
            idle.decrementAndGet();
            worker.leave();
        }
    }

    private boolean staysOn() {
        if (idle.incrementAndGet() <= IDLE_MAX || System.nanoTime() - grownNanos < SHRINK_AFTER_NANOS) {
            return true;
        }
        return idle.getAndUpdate(count -> count > IDLE_MAX ? count - 1 : count) <= IDLE_MAX;
    }

    private final class Worker extends Thread {
        final Request request = new Request(connection.fuse(), presentation);
        final long input = MemoryIO.getInstance().allocateMemory(INPUT_BYTES, false);

        Worker() {
            super("fuse");
            setDaemon(true);
        }

        @Override
        public void run() {
            try {
                do {
                    long length = receive();
                    if (length <= 0) {
                        onEnd.run();
                        return;
                    }
                    if (idle.decrementAndGet() == 0) {
                        grow();
                    }
                    connection.process(input, length);
                } while (staysOn());
            } finally {
                leave();
            }
        }

        void leave() {
            threads.decrementAndGet();
            request.close();
            MemoryIO.getInstance().freeMemory(input);
        }

        private long receive() {
            while (true) {
                long length = LibC.CALLS.read(connection.descriptor(), input, INPUT_BYTES);
                if (length >= 0) {
                    return length;
                }
                int errno = LibC.errno();
                // ENOENT: the request was withdrawn.
                if (errno != ErrorCodes.EINTR() && errno != ErrorCodes.EAGAIN() && errno != ErrorCodes.ENOENT()) {
                    if (errno != ErrorCodes.ENODEV()) {
                        LOG.error("cannot read from the FUSE device: {}", LibC.CALLS.strerror(errno));
                    }
                    return length;
                }
            }
        }
    }
}
