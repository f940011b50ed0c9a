package org.larderfs.internal.origin;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Histogram;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The one way to the origin. Every request gets its turn from the {@link Scheduler}, waits out the pauses that the
 * server asks for, is repeated with backoff while it fails in a way that may pass, and is counted.
 *
 * <p>An origin can hang in ways that no socket timeout ends (a dead NFS server, say). So a user's thread never makes a
 * request itself: it starts an {@link OriginTask} and waits for it, and gives up when that makes no progress.
 */
public final class RetryingOrigin implements AutoCloseable {
    /** How often a waiting thread asks {@link #requireProgress}. */
    public static final long POLL_MILLIS = 100;

    private static final Logger log = LoggerFactory.getLogger(RetryingOrigin.class);
    private static final Backoff RETRIES = new Backoff(Duration.ofMillis(25), Duration.ofSeconds(2));

    /** Lets a request's own failure, which names the cause, arrive before its waiters give up. */
    private static final long GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(300);

    /** Once an outage has outlasted the timeout, nobody waits longer than this for a silent origin. */
    private static final long OUTAGE_PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(2);

    private static final int BURSTS_PER_SECOND = 20;

    /** One try at something that may be repeated. */
    @FunctionalInterface
    public interface Attempt<T> {
        T run() throws IOException;
    }

    private final Origin origin;
    private final AppendOnly appendOnly;
    private final String url;
    private final Clock clock;
    private final long timeoutNanos;
    private final long bytesPerSecond;
    private final Scheduler scheduler;
    private final Reachability reachability;
    private final TokenBucket inbound;
    private final TokenBucket outbound;
    private final LongAdder requests = new LongAdder();
    private final LongAdder failures = new LongAdder();
    private final LongAdder bytesFetched = new LongAdder();
    private final Histogram latency = new Histogram();
    private volatile long aliveNanos;
    private volatile RequestGuard guard = RequestGuard.NONE;
    private volatile boolean disconnected;

    public RetryingOrigin(Origin origin, String url, Duration timeout, Clock clock) {
        this(origin, url, Limits.of(timeout), clock);
    }

    public RetryingOrigin(Origin origin, String url, Limits limits, Clock clock) {
        this(origin, url, limits, AppendOnly.NOTHING, clock);
    }

    public RetryingOrigin(Origin origin, String url, Limits limits, AppendOnly appendOnly, Clock clock) {
        this.origin = origin;
        this.appendOnly = appendOnly;
        this.url = url;
        this.clock = clock;
        this.aliveNanos = clock.nanos();
        this.timeoutNanos = Math.min(limits.timeout().toNanos(), Long.MAX_VALUE / 2);
        this.bytesPerSecond = limits.bytesPerSecond();
        this.inbound = new TokenBucket(clock, (double) bytesPerSecond, burstBytes());
        this.outbound = new TokenBucket(clock, (double) bytesPerSecond, burstBytes());
        this.scheduler = new Scheduler(clock, limits.connections());
        this.reachability = new Reachability(url, clock, timeoutNanos, this::probe);
    }

    /** From now on an outage is logged and its end watched for. Before, it fails the start, which says so itself. */
    public void watch() {
        reachability.watch();
    }

    public void guardWith(RequestGuard replacement) {
        guard = replacement;
    }

    public Origin origin() {
        return origin;
    }

    /** The origin for the reads of one file, which may be one that grows while it is read. */
    public Origin originFor(ObjectPath file, Attributes version) {
        return appendOnly.covers(file, version) ? new GrowingFileOrigin(origin()) : origin();
    }

    public AppendOnly appendOnly() {
        return appendOnly;
    }

    public Scheduler scheduler() {
        return scheduler;
    }

    public Clock clock() {
        return clock;
    }

    /** Makes a task, which does nothing until it is started. */
    public <T> OriginTask<T> task(OriginTask.Work<T> work) {
        return new OriginTask<>(this, scheduler, work);
    }

    /** Runs work in its turn, and waits for it while it makes progress. */
    public <T> T run(Urgency urgency, OriginTask.Work<T> work) throws IOException {
        OriginTask<T> task = task(work);
        if (Turn.isHeld()) {
            task.run();
        } else {
            task.start(urgency);
        }
        try {
            return await(task.result(), task.progress());
        } finally {
            task.cancel();
        }
    }

    /**
     * Makes one request on this thread, again and again while it fails as {@code UNREACHABLE} and the timeout has not
     * passed. A thread that is not running a task first waits for a turn.
     */
    public <T> T call(Progress progress, Attempt<T> request) throws IOException {
        return call(progress, timeoutNanos, request);
    }

    /** As {@link #call(Progress, Attempt)}, but repeats for {@code retryNanos} at most. */
    public <T> T call(Progress progress, long retryNanos, Attempt<T> request) throws IOException {
        boolean borrows = !Turn.isHeld();
        if (borrows) {
            borrowTurn(progress);
        }
        long patienceNanos = Math.min(retryNanos, timeoutNanos);
        Turn.Repeater outer = Turn.repeatWith(new Turn.Repeater() {
            @Override
            public <P> P repeat(IoSupplier<P> part) throws IOException {
                return repeatPart(progress, patienceNanos, part);
            }
        });
        try {
            progress.runOn(clock);
            progress.advance();
            reachability.requireHope();
            for (int failed = 0; ; failed++) {
                awaitPause(progress, patienceNanos);
                try {
                    return once(request);
                } catch (IOException e) {
                    backOff(progress, patienceNanos, failed, e);
                }
            }
        } finally {
            Turn.repeatWith(outer);
            if (borrows) {
                Turn.end();
                scheduler.takeBack();
            }
        }
    }

    private <T> T repeatPart(Progress progress, long retryNanos, IoSupplier<T> part) throws IOException {
        for (int failed = 0; ; failed++) {
            awaitPause(progress, retryNanos);
            try {
                return failed == 0 ? part.get() : once(part::get);
            } catch (IOException e) {
                backOff(progress, retryNanos, failed, e);
            }
        }
    }

    private void borrowTurn(Progress progress) throws IOException {
        Waits.until(clock, Waits.WHILE_HOPEFUL, () -> {
            requireConnected();
            // Standing in line is no fault of the origin's while the requests ahead move.
            if (clock.nanos() - aliveNanos < timeoutNanos) {
                progress.advance();
            }
            return scheduler.tryLend();
        });
        Turn.begin(scheduler);
    }

    /** Waits until the pause that the server has asked for is over, or fails if that would take too long. */
    void awaitPause(Progress progress, long patienceNanos) throws IOException {
        for (long left; (left = reachability.pauseNanos()) > 0; ) {
            reachability.requirePauseWithin(patienceNanos - progress.stillNanos(clock));
            sleep(left);
        }
    }

    /** Makes one request, once, and counts it. */
    <T> T once(Attempt<T> request) throws IOException {
        requireConnected();
        long startNanos = System.nanoTime();
        requests.increment();
        try {
            guard.beforeRequest();
            T answer = request.run();
            answered();
            return answer;
        } catch (LarderException e) {
            if (e.reason() == Reason.UNREACHABLE) {
                guard.unreachable();
                reachability.heed(e);
            } else {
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
        return new Download(this, path, version, range, progress, false);
    }

    /** Starts a read of a whole file that also brings its {@link Download#description}, where one request can. */
    public Download downloadDescribed(ObjectPath path, Attributes version, Progress progress) throws IOException {
        return new Download(this, path, version, new Range(0, version.sizeBytes()), progress, true);
    }

    /** Validation after a read: fails as {@code STALE} unless the origin still has this version. */
    public void confirm(ObjectPath path, Attributes version, Progress progress) throws IOException {
        try {
            Attributes now = call(progress, () -> origin.stat(path));
            if (!now.matches(version) && !(now.sizeBytes() > version.sizeBytes() && appendOnly.covers(path, version))) {
                throw new LarderException(Reason.STALE, path + " changed at the origin");
            }
        } catch (LarderException e) {
            throw goneIsStale(path, e);
        }
    }

    /** For a reader of one version, an object that is gone is one more kind of change. */
    public static IOException goneIsStale(ObjectPath path, IOException failure) {
        return LarderException.is(failure, Reason.NOT_FOUND) || LarderException.is(failure, Reason.NOT_A_DIRECTORY)
                ? new LarderException(Reason.STALE, path + " was deleted at the origin", failure)
                : failure;
    }

    /** Pauses before another attempt, or throws the failure if there should be none. */
    void backOff(Progress progress, long retryNanos, int failedBefore, IOException failure) throws IOException {
        if (!(failure instanceof LarderException known) || known.reason() != Reason.UNREACHABLE || disconnected) {
            throw failure;
        }
        failures.increment();
        reachability.heed(known);
        // An outage that has outlasted the timeout is not waited out anew by each request.
        long waitedNanos = Math.max(progress.stillNanos(clock), reachability.downNanos());
        long leftNanos = retryNanos - waitedNanos;
        if (leftNanos <= 0) {
            reachability.unreachable(Failures.describe(failure), waitedNanos);
            throw failure;
        }
        log.debug("Trying again after: {}", Failures.describe(failure));
        sleep(Math.min(leftNanos, RETRIES.jitteredNanos(failedBefore, clock)));
    }

    private void sleep(long nanos) throws IOException {
        Waits.until(clock, Duration.ofNanos(nanos), this::isDisconnected);
        requireConnected();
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

    /** Fails if it is time to stop waiting for this work. Every wait for the origin asks this. */
    public void requireProgress(Progress progress) throws IOException {
        requireProgress(progress, timeoutNanos + GRACE_NANOS);
    }

    private void requireProgress(Progress progress, long patienceNanos) throws IOException {
        requireConnected();
        long stillNanos = progress.stillNanos(clock);
        if (!progress.started()) {
            // It may have found no thread. Otherwise it is not stuck while the work ahead of it moves.
            scheduler.admit();
            stillNanos = Math.min(stillNanos, clock.nanos() - aliveNanos);
        }
        long limitNanos = reachability.isLongOutage() ? Math.min(patienceNanos, OUTAGE_PATIENCE_NANOS) : patienceNanos;
        if (stillNanos > limitNanos) {
            String cause = "no usable answer for " + Math.max(1, TimeUnit.NANOSECONDS.toSeconds(limitNanos)) + " s";
            reachability.unreachable(cause, stillNanos);
            throw new LarderException(Reason.UNREACHABLE, url + " gave " + cause);
        }
    }

    public boolean isDisconnected() {
        return disconnected;
    }

    public void requireConnected() throws LarderException {
        if (disconnected) {
            throw new LarderException(Reason.UNREACHABLE, "Larder is stopping");
        }
    }

    /** Counts body bytes, which also show that the origin is alive, and waits until the bandwidth allows more. */
    public void received(long bytes, Progress progress) throws IOException {
        bytesFetched.add(bytes);
        scheduler.received(bytes);
        pace(inbound, bytes, progress);
    }

    /** Waits until the bandwidth allows an upload to send so many bytes. */
    public void sending(long bytes, Progress progress) throws IOException {
        pace(outbound, bytes, progress);
    }

    private void pace(TokenBucket direction, long bytes, Progress progress) throws IOException {
        aliveNanos = clock.nanos();
        long waitNanos = bytesPerSecond == Limits.ANY_BANDWIDTH ? 0 : direction.take(bytes);
        if (waitNanos > 0) {
            // The wait is our own doing, and must not look like a silent origin.
            Waits.until(clock, Duration.ofNanos(waitNanos), () -> {
                requireConnected();
                progress.advance();
                aliveNanos = clock.nanos();
                return false;
            });
        }
    }

    /** The most bytes to move at once, if the bandwidth is to be even. */
    public int burstBytes() {
        return (int) Math.max(1, Math.min(Integer.MAX_VALUE, bytesPerSecond / BURSTS_PER_SECOND));
    }

    long timeoutNanos() {
        return timeoutNanos;
    }

    public boolean isReachable() {
        return reachability.isReachable();
    }

    private void answered() {
        aliveNanos = clock.nanos();
        scheduler.answered();
        reachability.answered();
    }

    /** It takes no turn, because in an outage all may be held by requests that hang. */
    private void probe() throws IOException {
        reachability.requirePauseWithin(0);
        once(() -> stat(ObjectPath.ROOT));
    }

    public Status.OriginStatus status() {
        String problem = reachability.problem();
        return new Status.OriginStatus(
                url,
                problem.isEmpty(),
                problem,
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
        reachability.close();
        scheduler.close();
    }
}
