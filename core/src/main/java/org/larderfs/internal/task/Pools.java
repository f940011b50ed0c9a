package org.larderfs.internal.task;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadFactory;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;

/** Makes named daemon threads, and pools of them that shrink to nothing when idle. */
public final class Pools {
    private static final long IDLE_SECONDS = 20;

    private static final long IDLE_MILLIS_IN_SHORTAGE = 50;
    private static final Duration THREAD_PATIENCE = Duration.ofSeconds(10);

    /**
     * A pool that survives a limit on the number of threads, such as a container's, which the JVM reports as a lack of
     * memory. Work then waits for a thread that the pool has, and idle threads end at once, for the sake of other pools.
     */
    private static final class Pool extends ThreadPoolExecutor {
        Pool(String name, int threadsMin, int threadsMax, BlockingQueue<Runnable> queue) {
            super(threadsMin, threadsMax, IDLE_SECONDS, TimeUnit.SECONDS, queue, named(name));
        }

        @Override
        public void execute(Runnable work) {
            if (tryExecute(work)) {
                return;
            }
            setKeepAliveTime(IDLE_MILLIS_IN_SHORTAGE, TimeUnit.MILLISECONDS);
            try {
                if (getQueue() instanceof SynchronousQueue
                        || !Waits.until(
                                Clock.SYSTEM, THREAD_PATIENCE, () -> queueBehindOthers(work) || tryExecute(work))) {
                    throw new RejectedExecutionException("the system grants no more threads");
                }
            } catch (IOException e) {
                throw new RejectedExecutionException(e);
            }
        }

        private boolean tryExecute(Runnable work) {
            try {
                super.execute(work);
                return true;
            } catch (OutOfMemoryError e) {
                getQueue().remove(work);
                return false;
            }
        }

        /** The last thread does not end while work is queued, but it may have ended just before. */
        private boolean queueBehindOthers(Runnable work) {
            return getQueue().offer(work) && (getPoolSize() > 0 || !getQueue().remove(work));
        }
    }

    private Pools() {}

    public static Thread thread(String name, Runnable work) {
        Thread thread = new Thread(work, "larder-" + name);
        thread.setDaemon(true);
        return thread;
    }

    /** A pool that rejects work once {@code queuedMax} tasks wait. */
    public static ThreadPoolExecutor bounded(String name, int threadsMax, int queuedMax) {
        ThreadPoolExecutor pool = new Pool(name, threadsMax, threadsMax, new LinkedBlockingQueue<>(queuedMax));
        pool.allowCoreThreadTimeOut(true);
        return pool;
    }

    /** A pool with no queue, which starts a thread only when none is idle, and rejects work if it cannot. */
    public static ThreadPoolExecutor direct(String name, int threadsMax) {
        return new Pool(name, 0, threadsMax, new SynchronousQueue<>());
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
