package org.larderfs.internal.origin;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.LongAdder;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Histogram;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * An origin with what every kind of origin needs around it: retries with backoff, deadlines, counters, and the
 * knowledge of whether it is reachable.
 *
 * <p>An origin can hang in ways that no socket timeout ends (a dead NFS server, say). So its calls run on pool threads,
 * and users' threads only {@link #await} them.
 */
public final class RetryingOrigin implements AutoCloseable {
    /** How often a waiting thread looks at its deadline and at {@link #disconnect}. */
    public static final long POLL_MILLIS = 100;

    private static final Logger log = LoggerFactory.getLogger(RetryingOrigin.class);
    private static final Backoff RETRIES = new Backoff(Duration.ofMillis(25), Duration.ofSeconds(2));
    private static final long PROBE_MILLIS = 1000;

    /** Lets a request's own failure, which names the cause, arrive before its waiters give up. */
    private static final long GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(300);

    /** One try at something that may be repeated. */
    @FunctionalInterface
    public interface Attempt<T> {
        T run() throws IOException;
    }

    private record Outage(long sinceNanos, String cause) {}

    private final Origin origin;
    private final String url;
    private final long timeoutNanos;
    private final Loop probe = new Loop("probe", this::probe);
    private final Clock clock;
    private final AtomicReference<@Nullable Outage> outage = new AtomicReference<>();
    private final LongAdder requests = new LongAdder();
    private final LongAdder failures = new LongAdder();
    private final LongAdder bytesFetched = new LongAdder();
    private final Histogram latency = new Histogram();
    private volatile long answeredNanos;
    private volatile boolean disconnected;

    public RetryingOrigin(Origin origin, String url, Duration timeout, Clock clock) {
        this.clock = clock;
        this.answeredNanos = clock.nanos();
        this.origin = origin;
        this.url = url;
        this.timeoutNanos = Math.min(timeout.toNanos(), Long.MAX_VALUE / 2);
    }

    /** From now on an outage is logged and its end watched for. Before, it fails the start, which says so itself. */
    public void watch() {
        probe.start();
    }

    public Origin origin() {
        return origin;
    }

    /** Makes one request, again and again while it fails as {@code UNREACHABLE} and the timeout has not passed. */
    public <T> T call(Progress progress, Attempt<T> request) throws IOException {
        return call(progress, timeoutNanos, request);
    }

    /** As {@link #call(Progress, Attempt)}, but repeats for {@code retryNanos} at most. */
    public <T> T call(Progress progress, long retryNanos, Attempt<T> request) throws IOException {
        progress.runOn(clock);
        progress.advance();
        for (int failed = 0; ; failed++) {
            try {
                return once(request);
            } catch (IOException e) {
                backOff(progress, Math.min(retryNanos, timeoutNanos), failed, e);
            }
        }
    }

    /** Makes one request, once, and counts it. */
    public <T> T once(Attempt<T> request) throws IOException {
        requireConnected();
        long startNanos = System.nanoTime();
        requests.increment();
        try {
            T answer = request.run();
            answered();
            return answer;
        } catch (LarderException e) {
            if (e.reason() != Reason.UNREACHABLE) {
                answered();
            }
            throw e;
        } finally {
            latency.recordSince(startNanos);
        }
    }

    /** One attempt at a stat. A root that has vanished under a cache is an outage (a share that is not mounted, say). */
    public Attributes stat(ObjectPath path) throws IOException {
        try {
            return origin.stat(path);
        } catch (LarderException e) {
            throw path.isRoot() && e.reason() == Reason.NOT_FOUND
                    ? new LarderException(Reason.UNREACHABLE, Failures.describe(e), e)
                    : e;
        }
    }

    /** Starts a read that resumes by itself. */
    public Download download(ObjectPath path, Attributes version, Range range, Progress progress) throws IOException {
        return new Download(this, path, version, range, progress);
    }

    /** Validation after a read: fails as {@code STALE} unless the origin still has this version. */
    public void confirm(ObjectPath path, Attributes version, Progress progress) throws IOException {
        try {
            if (!call(progress, () -> origin.stat(path)).matches(version)) {
                throw new LarderException(Reason.STALE, path + " changed at the origin");
            }
        } catch (LarderException e) {
            throw goneIsStale(path, e);
        }
    }

    /** For a reader of one version, an object that is gone is one more kind of change. */
    public static IOException goneIsStale(ObjectPath path, IOException failure) {
        return LarderException.is(failure, Reason.NOT_FOUND)
                ? new LarderException(Reason.STALE, path + " was deleted at the origin", failure)
                : failure;
    }

    /** Pauses before another attempt, or throws the failure if there should be none. */
    void backOff(Progress progress, long retryNanos, int failedBefore, IOException failure) throws IOException {
        if (!LarderException.is(failure, Reason.UNREACHABLE) || disconnected) {
            throw failure;
        }
        failures.increment();
        long now = clock.nanos();
        Outage known = outage.get();
        // An outage that has outlasted the timeout is not waited out anew by each request.
        long waitedNanos = Math.max(progress.stillNanos(clock), known == null ? 0 : now - known.sinceNanos());
        long leftNanos = retryNanos - waitedNanos;
        if (leftNanos <= 0) {
            unreachable(Failures.describe(failure), waitedNanos);
            throw failure;
        }
        log.debug("Trying again after: {}", Failures.describe(failure));
        Waits.until(
                clock,
                Duration.ofNanos(Math.min(leftNanos, RETRIES.jitteredNanos(failedBefore, clock))),
                this::isDisconnected);
    }

    /** Waits for work on another thread, for as long as it makes progress. */
    public <T> T await(Future<T> work, Progress progress) throws IOException {
        return await(work, progress, timeoutNanos + GRACE_NANOS);
    }

    public <T> T await(Future<T> work, Progress progress, long patienceNanos) throws IOException {
        while (true) {
            try {
                return work.get(POLL_MILLIS, TimeUnit.MILLISECONDS);
            } catch (TimeoutException e) {
                requireProgress(progress, patienceNanos);
            } catch (ExecutionException e) {
                throw Failures.asIo(e.getCause());
            } catch (InterruptedException e) {
                throw Failures.interrupted();
            }
        }
    }

    /** Fails if it is time to stop waiting for this work. */
    public void requireProgress(Progress progress) throws LarderException {
        requireProgress(progress, timeoutNanos + GRACE_NANOS);
    }

    private void requireProgress(Progress progress, long patienceNanos) throws LarderException {
        requireConnected();
        long now = clock.nanos();
        long stillNanos = progress.stillNanos(clock);
        if (!progress.started()) {
            // Queued work is not stuck while the work ahead of it gets answers.
            stillNanos = Math.min(stillNanos, now - answeredNanos);
        }
        if (stillNanos > patienceNanos) {
            String cause = "no usable answer for " + Math.max(1, TimeUnit.NANOSECONDS.toSeconds(patienceNanos)) + " s";
            unreachable(cause, stillNanos);
            throw new LarderException(Reason.UNREACHABLE, url + " gave " + cause);
        }
    }

    public boolean isDisconnected() {
        return disconnected;
    }

    public void requireConnected() throws LarderException {
        if (isDisconnected()) {
            throw new LarderException(Reason.UNREACHABLE, "Larder is stopping");
        }
    }

    /** Counts body bytes, which also show that the origin is alive. */
    public void received(long bytes) {
        bytesFetched.add(bytes);
        answeredNanos = clock.nanos();
    }

    long timeoutNanos() {
        return timeoutNanos;
    }

    public boolean isReachable() {
        return outage.get() == null;
    }

    private void answered() {
        answeredNanos = clock.nanos();
        if (outage.get() != null && outage.getAndSet(null) != null) {
            log.info("{} is reachable again", url);
        }
    }

    private void unreachable(String cause, long forNanos) {
        if (outage.compareAndSet(null, new Outage(clock.nanos() - forNanos, cause)) && probe.isAlive()) {
            log.warn("{} is unreachable: {}", url, cause);
            probe.wake();
        }
    }

    private long probe() {
        if (!isReachable()) {
            try {
                once(() -> stat(ObjectPath.ROOT));
            } catch (IOException e) {
                outage.updateAndGet(
                        known -> known == null ? null : new Outage(known.sinceNanos(), Failures.describe(e)));
            }
        }
        return PROBE_MILLIS;
    }

    public Status.OriginStatus status() {
        Outage known = outage.get();
        return new Status.OriginStatus(
                url,
                known == null,
                known == null ? "" : known.cause(),
                requests.sum(),
                failures.sum(),
                bytesFetched.sum(),
                latency.snapshot());
    }

    /** Fails everything that waits for the origin, now and from now on. */
    public void disconnect() {
        disconnected = true;
    }

    @Override
    public void close() {
        disconnect();
        origin.close();
        probe.stop();
    }
}
