package org.larderfs.internal.shared;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Reads from the store without letting it hold a reader up. Requests run on threads of their own, under a deadline. A
 * store that fails, is silent or keeps being slow is left alone, for longer each time, until a probe finds it well.
 */
final class GuardedStoreReader implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(GuardedStoreReader.class);
    private static final String PROBE_NAME = "v" + SharedEntry.FORMAT + "/probe";
    private static final int THREADS_MAX = 96;
    private static final int FAILURES_BEFORE_REST = 3;
    private static final long REST_MILLIS_MIN = 2000;
    private static final long REST_MILLIS_MAX = 60_000;

    /** The first request also loads the client and finds the login. */
    private static final long START_NANOS = TimeUnit.SECONDS.toNanos(3);

    private final SharedStore store;
    private final long deadlineNanos;
    private final ThreadPoolExecutor threads = Pools.direct("shared", THREADS_MAX);
    private final Loop probe = new Loop("shared-probe", this::probe);
    private final CountDownLatch firstProbe = new CountDownLatch(1);
    private volatile String problem = "no answer yet";
    private long answeredNanos = System.nanoTime();
    private long restMillis = REST_MILLIS_MIN;
    private long restEndNanos = System.nanoTime();
    private int failures;

    GuardedStoreReader(SharedStore store, Duration deadline) {
        this.store = store;
        this.deadlineNanos = deadline.toNanos();
        probe.start();
    }

    /** Waits a moment for the store's first answer, so that the first reads can use it. */
    void awaitStart() throws InterruptedIOException {
        try {
            if (!firstProbe.await(START_NANOS + deadlineNanos, TimeUnit.NANOSECONDS)) {
                log.warn("The shared tier {} is left out until it answers", store.url());
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    /** Why the store is left alone; empty while it is in use. */
    String problem() {
        return problem;
    }

    /** As {@link SharedStore#get}, but in time or not at all. */
    byte @Nullable [] get(String name, Range range) throws IOException {
        long startNanos = System.nanoTime();
        try {
            byte[] bytes = threads.submit(() -> store.get(name, (int) range.offset(), (int) range.length()))
                    .get(deadlineNanos, TimeUnit.NANOSECONDS);
            answered();
            return bytes;
        } catch (TimeoutException e) {
            throw failed(tooSlow(), startNanos, true);
        } catch (ExecutionException e) {
            throw failed(Failures.asIo(e.getCause()), startNanos, false);
        } catch (RejectedExecutionException e) {
            throw new IOException("too many requests are waiting for it", e);
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    /** Finds out in the background whether an entry exists. No answer counts as no. */
    CompletableFuture<Boolean> exists(String name) {
        try {
            return CompletableFuture.supplyAsync(() -> has(name), threads)
                    .completeOnTimeout(false, deadlineNanos, TimeUnit.NANOSECONDS);
        } catch (RejectedExecutionException e) {
            return CompletableFuture.completedFuture(false);
        }
    }

    private boolean has(String name) {
        try {
            return store.get(name, 0, 1) != null;
        } catch (IOException e) {
            failed(e, System.nanoTime(), false);
            return false;
        }
    }

    private synchronized void answered() {
        answeredNanos = System.nanoTime();
        failures = 0;
        restMillis = problem.isEmpty() ? REST_MILLIS_MIN : restMillis;
    }

    private synchronized IOException failed(IOException cause, long startNanos, boolean timedOut) {
        boolean silent = timedOut && answeredNanos - startNanos < 0;
        if (problem.isEmpty() && (++failures >= FAILURES_BEFORE_REST || silent)) {
            rest(cause);
            probe.wake();
        }
        return cause;
    }

    private synchronized void rest(IOException cause) {
        if (problem.isEmpty() || firstProbe.getCount() > 0) {
            log.warn("The shared tier {} is left out for now: {}", store.url(), Failures.describe(cause));
        }
        problem = Failures.describe(cause);
        restEndNanos = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(restMillis);
        restMillis = Math.min(REST_MILLIS_MAX, 2 * restMillis);
    }

    private synchronized long millisUntilProbe() {
        return problem.isEmpty() ? REST_MILLIS_MAX : TimeUnit.NANOSECONDS.toMillis(restEndNanos - System.nanoTime());
    }

    private long probe() {
        if (millisUntilProbe() > 0) {
            return millisUntilProbe();
        }
        boolean first = firstProbe.getCount() > 0;
        long startNanos = System.nanoTime();
        try {
            store.get(PROBE_NAME, 0, 1);
            if (!first && System.nanoTime() - startNanos > deadlineNanos) {
                throw tooSlow();
            }
            problem = "";
            log.info("The shared tier {} is in use{}", store.url(), first ? "" : " again");
        } catch (IOException e) {
            rest(e);
        } finally {
            firstProbe.countDown();
        }
        return millisUntilProbe();
    }

    private IOException tooSlow() {
        return new IOException("no answer within " + TimeUnit.NANOSECONDS.toMillis(deadlineNanos) + " ms");
    }

    @Override
    public void close() {
        probe.stop();
        threads.shutdown();
    }
}
