package org.larderfs.internal.origin;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.concurrent.CompletableFuture;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Work at the origin that makes one request at a time, from the moment that it is queued. Any number of threads may
 * wait for it. Its {@link #result} is always completed, also when it is refused, cancelled or left over at the stop.
 */
public final class OriginTask<T> {
    private static final Logger log = LoggerFactory.getLogger(OriginTask.class);

    /** Runs on a thread of the scheduler, and makes its requests through {@link RetryingOrigin#call}. */
    @FunctionalInterface
    public interface Work<T> {
        T run(Progress progress) throws IOException;
    }

    private final RetryingOrigin remote;
    private final Scheduler scheduler;
    private final Work<T> work;
    private final Progress progress = new Progress();
    private final CompletableFuture<T> result = new CompletableFuture<>();

    OriginTask(RetryingOrigin remote, Scheduler scheduler, Work<T> work) {
        this.remote = remote;
        this.scheduler = scheduler;
        this.work = work;
    }

    /** Queues the task, once, and returns at once. */
    public OriginTask<T> start(Urgency urgency) {
        scheduler.submit(this, urgency);
        return this;
    }

    public CompletableFuture<T> result() {
        return result;
    }

    public Progress progress() {
        return progress;
    }

    /**
     * Says that somebody has come to wait for this task, which makes it as urgent as a reader's miss. If that is
     * another task, this one runs in its turn, here and now: it might never get a turn while the other holds one.
     */
    public void hurry() {
        if (progress.started()) {
            return;
        }
        if (!Turn.isHeld()) {
            scheduler.promote(this);
        } else if (scheduler.withdraw(this)) {
            run();
        }
    }

    /** Hurries the task, and waits for as long as it makes progress. */
    public T await() throws IOException {
        hurry();
        return remote.await(result, progress);
    }

    /** As {@link #await()}, with another limit than the timeout on how long it may stand still. */
    public T await(long patienceNanos) throws IOException {
        hurry();
        return remote.await(result, progress, patienceNanos);
    }

    /** Takes the task out of the queue. One that has begun runs on. */
    public void cancel() {
        if (!progress.started() && scheduler.withdraw(this)) {
            fail(new InterruptedIOException("the request was called off"));
        }
    }

    void run() {
        progress.advance();
        try {
            result.complete(work.run(progress));
        } catch (IOException e) {
            fail(e);
        } catch (RuntimeException | Error e) {
            log.error("A request to the origin failed unexpectedly", e);
            fail(e);
        }
    }

    void fail(Throwable cause) {
        result.completeExceptionally(cause);
    }
}
