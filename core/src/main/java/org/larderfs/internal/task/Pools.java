package org.larderfs.internal.task;

import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** Makes named daemon threads, and pools of them that shrink to nothing when idle. */
public final class Pools {
    private static final long IDLE_SECONDS = 20;

    private Pools() {}

    public static Thread thread(String name, Runnable work) {
        Thread thread = new Thread(work, "larder-" + name);
        thread.setDaemon(true);
        return thread;
    }

    /** A pool that rejects work once {@code queuedMax} tasks wait. */
    public static ThreadPoolExecutor bounded(String name, int threadsMax, int queuedMax) {
        ThreadPoolExecutor pool = new ThreadPoolExecutor(
                threadsMax,
                threadsMax,
                IDLE_SECONDS,
                TimeUnit.SECONDS,
                new LinkedBlockingQueue<>(queuedMax),
                named(name));
        pool.allowCoreThreadTimeOut(true);
        return pool;
    }

    /** A pool with no queue, which starts a thread only when none is idle. */
    public static ThreadPoolExecutor direct(String name, int threadsMax) {
        return new ThreadPoolExecutor(
                0, threadsMax, IDLE_SECONDS, TimeUnit.SECONDS, new SynchronousQueue<>(), named(name));
    }

    /** Takes no more work, and waits a moment for the rest. A thread stuck at a dead origin is left behind. */
    public static void stop(ExecutorService pool) {
        pool.shutdown();
        try {
            pool.awaitTermination(1, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private static ThreadFactory named(String name) {
        AtomicInteger count = new AtomicInteger();
        return work -> thread(name + "-" + count.incrementAndGet(), work);
    }
}
