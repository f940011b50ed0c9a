package org.larderfs.internal.task;

import java.io.IOException;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.util.Failures;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Runs a bounded step again and again on its own thread. Tests call the step themselves and start no loop. */
public final class Loop implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Loop.class);
    private static final long PAUSE_AFTER_FAILURE_MILLIS = 1000;
    private static final long STOP_WAIT_MILLIS = 10_000;

    /** One piece of background work. */
    @FunctionalInterface
    public interface Step {
        /** Returns the milliseconds until the next step, unless the loop is woken. */
        long run() throws IOException;
    }

    private final Thread thread;
    private final Semaphore wakeUps = new Semaphore(0);
    private volatile boolean stopped;

    public Loop(String name, Step step) {
        thread = Pools.thread(name, () -> repeat(step));
    }

    public void start() {
        thread.start();
    }

    public void wake() {
        if (wakeUps.availablePermits() == 0) {
            wakeUps.release();
        }
    }

    public boolean isAlive() {
        return thread.isAlive();
    }

    private void repeat(Step step) {
        while (!stopped) {
            long pauseMillis = PAUSE_AFTER_FAILURE_MILLIS;
            try {
                pauseMillis = step.run();
            } catch (IOException e) {
                log.warn("{}: {}", Thread.currentThread().getName(), Failures.describe(e));
            } catch (RuntimeException e) {
                log.error("{} failed", Thread.currentThread().getName(), e);
            }
            try {
                wakeUps.tryAcquire(pauseMillis, TimeUnit.MILLISECONDS);
            } catch (InterruptedException e) {
                return;
            }
        }
    }

    /** Starts no further step. */
    public void stop() {
        stopped = true;
        wakeUps.release();
    }

    /** Stops, and waits for a while until the step in progress has ended. */
    @Override
    public void close() {
        stop();
        try {
            thread.join(STOP_WAIT_MILLIS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }
}
