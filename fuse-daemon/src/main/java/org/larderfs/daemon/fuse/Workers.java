package org.larderfs.daemon.fuse;

import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The threads that take requests from the kernel. libfuse's own would attach to the JVM anew for most requests.
 *
 * <p>The last idle thread to take a request calls in another, so that hits never wait behind stalled misses. The kernel
 * wakes its readers in turn, so only a few wait there and stay warm. The others rest, and end if nobody calls them.
 */
final class Workers {
    static final int THREADS_MAX = 1024;

    private static final Logger LOG = LoggerFactory.getLogger(Workers.class);
    private static final int IDLE_MAX = 3;
    private static final long REST_SECONDS = 5;

    private final Connection connection;
    private final Dispatcher dispatcher;
    private final Supplier<Request> requests;
    private final Runnable onEnd;
    private final AtomicInteger threads = new AtomicInteger();
    private final AtomicInteger idle = new AtomicInteger();
    private final SynchronousQueue<Boolean> resting = new SynchronousQueue<>();
    private volatile boolean failed;

    /** @param onEnd runs, on each thread, when the kernel has closed the connection or the thread has failed */
    Workers(Connection connection, Dispatcher dispatcher, Supplier<Request> requests, Runnable onEnd) {
        this.connection = connection;
        this.dispatcher = dispatcher;
        this.requests = requests;
        this.onEnd = onEnd;
    }

    boolean hasFailed() {
        return failed;
    }

    void grow() {
        idle.incrementAndGet();
        if (resting.offer(true)) {
            return;
        }
        if (threads.incrementAndGet() > THREADS_MAX) {
            threads.decrementAndGet();
            idle.decrementAndGet();
            return;
        }
        Thread worker = new Thread(this::work, "fuse");
        worker.setDaemon(true);
        try {
            worker.start();
        } catch (OutOfMemoryError e) {
            // A limit on tasks. The caller holds a request, which it must still answer.
            LOG.warn("cannot start another thread, so requests may queue: {}", e.getMessage());
            idle.decrementAndGet();
            threads.decrementAndGet();
        }
    }

    private boolean staysOn() {
        if (idle.getAndUpdate(count -> Math.min(count + 1, Math.max(count, IDLE_MAX))) < IDLE_MAX) {
            return true;
        }
        try {
            return resting.poll(REST_SECONDS, TimeUnit.SECONDS) != null;
        } catch (InterruptedException e) {
            return false;
        }
    }

    private void work() {
        try (Request request = requests.get()) {
            while (connection.receive(request.message)) {
                if (idle.decrementAndGet() == 0) {
                    grow();
                }
                dispatcher.dispatch(request);
                if (!staysOn()) {
                    return;
                }
            }
            onEnd.run();
        } catch (RuntimeException | Error e) {
            // A request without a reply would hang its program until the connection ends.
            LOG.error("cannot go on answering the kernel", e);
            failed = true;
            onEnd.run();
        } finally {
            threads.decrementAndGet();
        }
    }
}
