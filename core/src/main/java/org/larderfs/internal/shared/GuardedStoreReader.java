package org.larderfs.internal.shared;

import com.google.errorprone.annotations.concurrent.GuardedBy;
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
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Breaker;
import org.larderfs.internal.task.Clock;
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
    private static final Backoff RESTS = new Backoff(Duration.ofSeconds(2), Duration.ofMinutes(1));

    /** The first request also loads the client and finds the login. */
    private static final long START_NANOS = TimeUnit.SECONDS.toNanos(3);

    private final SharedStore store;
    private final long deadlineNanos;
    private final ThreadPoolExecutor threads = Pools.direct("shared", THREADS_MAX);
    private final Clock clock;
    private final Breaker breaker;
    private final CountDownLatch firstProbe = new CountDownLatch(1);

    @GuardedBy("this")
    private long answeredNanos;

    @GuardedBy("this")
    private int failuresInARow;

    GuardedStoreReader(SharedStore store, Duration deadline, Clock clock) {
        this.store = store;
        this.deadlineNanos = deadline.toNanos();
        this.clock = clock;
        this.answeredNanos = clock.nanos();
        this.breaker = new Breaker("shared-probe", clock, RESTS, this::probeAgain);
        breaker.start();
        threads.execute(this::probeFirst);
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
        return firstProbe.getCount() > 0 ? "no answer yet" : breaker.problem();
    }

    /** As {@link SharedStore#get}, but in time or not at all. */
    byte @Nullable [] get(String name, Range range) throws IOException {
        long startNanos = clock.nanos();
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
            failed(e, clock.nanos(), false);
            return false;
        }
    }

    /** Only a probe ends a rest: a late answer to an earlier request shows little. */
    private synchronized void answered() {
        answeredNanos = clock.nanos();
        failuresInARow = 0;
        if (breaker.isUp()) {
            breaker.succeeded();
        }
    }

    private synchronized IOException failed(IOException cause, long startNanos, boolean timedOut) {
        boolean silent = timedOut && answeredNanos - startNanos < 0;
        if (++failuresInARow >= FAILURES_BEFORE_REST || silent) {
            rest(cause);
        }
        return cause;
    }

    private void rest(IOException cause) {
        if (breaker.trip(Failures.describe(cause), 0)) {
            log.warn("The shared tier {} is left out for now: {}", store.url(), Failures.describe(cause));
        }
    }

    private void probeFirst() {
        try {
            store.get(PROBE_NAME, 0, 1);
            log.info("The shared tier {} is in use", store.url());
        } catch (IOException e) {
            rest(e);
        } finally {
            firstProbe.countDown();
        }
    }

    private void probeAgain() throws IOException {
        long startNanos = clock.nanos();
        store.get(PROBE_NAME, 0, 1);
        if (clock.nanos() - startNanos > deadlineNanos) {
            throw tooSlow();
        }
        breaker.succeeded();
        log.info("The shared tier {} is in use again", store.url());
    }

    private IOException tooSlow() {
        return new IOException("no answer within " + TimeUnit.NANOSECONDS.toMillis(deadlineNanos) + " ms");
    }

    @Override
    public void close() {
        breaker.close();
        threads.shutdown();
    }
}
