package org.larderfs.internal.precache;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Status;
import org.larderfs.stats.WarmReport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Hands the requests' files to the workers, first come first served. The unit of fetching is a segment of a file, so one
 * large file keeps the link as busy as many small ones do. It has no thread of its own, and nothing under its lock
 * touches a disk or the origin.
 */
final class JobQueue {
    static final int CHECKSUM_WORKERS =
            Math.max(2, Math.min(8, Runtime.getRuntime().availableProcessors() / 2));

    private static final Logger log = LoggerFactory.getLogger(JobQueue.class);
    private static final int RUNNING_SHOWN = 5;
    private static final int JOBS_MAX = 256;
    private static final long IDLE_MILLIS = 60_000;

    /** What the workers do. */
    interface Stages {
        Segment.Result fetch(Segment segment, Progress progress) throws IOException;

        /** Returns true if the file is ready, and false if it must be fetched again. */
        boolean finish(Job job, JobQueue queue) throws IOException;

        /** Returns the line that tells the user. */
        String failed(Job job, IOException failure);

        /** Every file of the request has ended. */
        void close(WarmRequest request);
    }

    /** Where the stages run. */
    interface StageRunner {
        /** How many segments should be out at once. */
        int width();

        CompletableFuture<Segment.Result> fetch(OriginTask.Work<Segment.Result> work);

        void checksum(Runnable work);

        /** Asks for {@link JobQueue#step} to be called before its time. */
        void stepSoon();

        boolean isStopping();
    }

    private record Resting(Segment segment, long untilNanos) {}

    private final Clock clock;
    private final Rates rates;
    private final Stages stages;
    private final StageRunner workers;

    @GuardedBy("this")
    private final Set<WarmRequest> requests = new LinkedHashSet<>();

    @GuardedBy("this")
    private final Set<Job> jobs = new LinkedHashSet<>();

    @GuardedBy("this")
    private final Deque<Job> toFetch = new ArrayDeque<>();

    @GuardedBy("this")
    private final List<Resting> resting = new ArrayList<>();

    @GuardedBy("this")
    private final Deque<Job> toChecksum = new ArrayDeque<>();

    @GuardedBy("this")
    private final Set<Job> checksumming = new HashSet<>();

    @GuardedBy("this")
    private int segmentsOut;

    @GuardedBy("this")
    private long readyFiles;

    @GuardedBy("this")
    private long failedFiles;

    JobQueue(Clock clock, Rates rates, Stages stages, StageRunner workers) {
        this.clock = clock;
        this.rates = rates;
        this.stages = stages;
        this.workers = workers;
    }

    void add(WarmRequest request) {
        if (request.hasEnded()) {
            close(request);
            return;
        }
        synchronized (this) {
            requests.add(request);
        }
        dispatch();
        workers.stepSoon();
    }

    /** Makes a member ready on this thread, before its request is queued, because there is nothing to fetch for it. */
    void finishAtOnce(WarmRequest request, int position) throws IOException {
        if (stages.finish(new Job(request, position), this)) {
            request.start(position);
            request.end(null);
        }
    }

    /** Follows a rename, and passes on each request whose roots have changed. */
    synchronized void rename(ObjectPath from, ObjectPath to, Consumer<WarmRequest> changed) {
        requests.stream().filter(request -> request.rename(from, to)).forEach(changed);
    }

    synchronized Optional<WarmRequest> find(WarmRequest.Terms terms) {
        return requests.stream()
                .filter(request -> request.terms().equals(terms) && request.failedFiles() == 0)
                .findFirst();
    }

    synchronized int requestCount() {
        return requests.size();
    }

    /** Sends out the segments that have rested enough. Returns the milliseconds until the next step. */
    long step() {
        dispatch();
        synchronized (this) {
            long nanos = TimeUnit.MILLISECONDS.toNanos(requests.isEmpty() ? IDLE_MILLIS : RetryingOrigin.POLL_MILLIS);
            for (Resting rest : resting) {
                long left = rest.untilNanos() - clock.nanos();
                nanos = left > 0 ? Math.min(nanos, left) : nanos;
            }
            return TimeUnit.NANOSECONDS.toMillis(nanos) + 1;
        }
    }

    private void dispatch() {
        for (Segment next; (next = takeSegment()) != null; ) {
            Segment segment = next;
            workers.fetch(progress -> stages.fetch(segment.begin(), progress)).handle((result, failure) -> {
                fetched(segment, result, failure);
                return true;
            });
        }
        for (Job next; (next = takeToChecksum()) != null; ) {
            Job job = next;
            try {
                workers.checksum(() -> finish(job));
            } catch (RejectedExecutionException e) {
                finish(job);
            }
        }
    }

    private synchronized @Nullable Segment takeSegment() {
        int width = workers.width();
        if (segmentsOut >= width || isStopping()) {
            return null;
        }
        for (int i = 0; i < resting.size(); i++) {
            if (clock.nanos() - resting.get(i).untilNanos() >= 0) {
                segmentsOut++;
                return resting.remove(i).segment();
            }
        }
        // What rests counts, or an outage would turn the whole queue into resting segments.
        while (segmentsOut + resting.size() < width && (!toFetch.isEmpty() || startJob())) {
            Job job = toFetch.getFirst();
            Segment segment = job.hasSegmentLeft() ? job.nextSegment(rates.nextSegmentBlocks(), clock.nanos()) : null;
            advance(job);
            if (segment != null) {
                segmentsOut++;
                return segment;
            }
        }
        return null;
    }

    private synchronized @Nullable Job takeToChecksum() {
        if (checksumming.size() >= CHECKSUM_WORKERS || toChecksum.isEmpty() || isStopping()) {
            return null;
        }
        checksumming.add(toChecksum.getFirst());
        return toChecksum.removeFirst();
    }

    @GuardedBy("this")
    private boolean startJob() {
        for (WarmRequest request : requests) {
            int position = request.firstWaiting();
            if (position < request.count() && jobs.size() < JOBS_MAX) {
                request.start(position);
                Job job = new Job(request, position);
                jobs.add(job);
                return toFetch.add(job);
            }
        }
        return false;
    }

    @GuardedBy("this")
    private void advance(Job job) {
        if (!job.hasSegmentLeft()) {
            toFetch.remove(job);
        }
        if (job.endFetching()) {
            toChecksum.add(job);
        }
    }

    private void fetched(Segment segment, Segment.@Nullable Result result, @Nullable Throwable failure) {
        Throwable cause = failure instanceof CompletionException ? failure.getCause() : failure;
        // A task that the scheduler has refused, because its queue is full, has not even begun.
        Segment.Result outcome = cause != null && !segment.hasBegun() ? Segment.Result.ORIGIN_DOWN : result;
        boolean rests = outcome != null && outcome != Segment.Result.DONE;
        synchronized (this) {
            segmentsOut--;
            if (outcome != null && rests) {
                resting.add(new Resting(segment, clock.nanos() + outcome.restNanos()));
            } else {
                segment.job().ended(segment, cause == null ? null : asFailure(cause));
                advance(segment.job());
            }
        }
        if (rests) {
            workers.stepSoon();
        }
        dispatch();
    }

    private void finish(Job job) {
        boolean again = false;
        String failure = null;
        try {
            again = !stages.finish(job, this);
        } catch (IOException | RuntimeException | Error e) {
            if (isStopping()) {
                return; // The request stays as it is stored, for the next start.
            }
            failure = stages.failed(job, asFailure(e));
        }
        boolean last = false;
        synchronized (this) {
            checksumming.remove(job);
            if (again) {
                job.rewind();
                toFetch.add(job);
            } else {
                jobs.remove(job);
                last = end(job.request(), failure);
            }
        }
        dispatch();
        if (last) {
            close(job.request());
        }
    }

    private static IOException asFailure(Throwable failure) {
        if (failure instanceof IOException expected) {
            return expected;
        }
        log.error("A precache job failed unexpectedly", failure);
        return Failures.asIo(failure);
    }

    /** Returns whether the caller must close the request. */
    @GuardedBy("this")
    private boolean end(WarmRequest request, @Nullable String failure) {
        request.end(failure);
        readyFiles += failure == null ? 1 : 0;
        failedFiles += failure == null ? 0 : 1;
        return request.hasEnded() && requests.remove(request);
    }

    private void close(WarmRequest request) {
        try {
            stages.close(request);
        } finally {
            request.close();
        }
    }

    /** Gives a job another member, unless it has been cancelled. Returns whether it did. */
    synchronized boolean replace(Job job, WarmRequest.Member member) {
        if (!job.isCancelled()) {
            job.replace(member);
        }
        return !job.isCancelled();
    }

    /** A member that has left its request. Its holds are the receiver's to release. */
    record Cancelled(WarmRequest request, int position, WarmRequest.Member member) {}

    /** Takes contents out of every request. {@code paths} names them, by id. */
    void cancel(Map<Long, ObjectPath> paths, Consumer<Cancelled> receiver) {
        List<Cancelled> cancelled = new ArrayList<>();
        List<WarmRequest> ended = new ArrayList<>();
        synchronized (this) {
            jobs.stream().filter(job -> paths.containsKey(job.member().id())).forEach(Job::cancel);
            for (WarmRequest request : List.copyOf(requests)) {
                for (int position = 0; position < request.count(); position++) {
                    WarmRequest.Member member = request.get(position);
                    if (!paths.containsKey(member.id())) {
                        continue;
                    }
                    if (request.isWaiting(position)) {
                        request.start(position);
                        if (end(request, paths.get(member.id()) + " was evicted before it was ready")) {
                            ended.add(request);
                        }
                    }
                    request.set(
                            position,
                            new WarmRequest.Member(WarmRequest.NONE, WarmRequest.NONE, member.sizeBytes(), 0));
                    cancelled.add(new Cancelled(request, position, member));
                }
            }
        }
        cancelled.forEach(receiver);
        ended.forEach(this::close);
    }

    synchronized WarmReport report(WarmRequest request, boolean finished, boolean reachable) {
        long unfetched = request.waiting().fetchBytes()
                + jobs.stream()
                        .filter(job -> job.request() == request)
                        .mapToLong(Job::unfetchedBytes)
                        .sum();
        Eta eta = forecast().of(request);
        return new WarmReport(
                finished,
                request.files(),
                request.readyFiles(),
                request.failedFiles(),
                request.bytes(),
                Math.max(0, request.bytes() - unfetched),
                eta.fetchSeconds(),
                eta.readySeconds(),
                reachable,
                request.failures());
    }

    /** Of the first job for a content. */
    synchronized Optional<QueuePlace> placeOf(long id) {
        for (Job job : jobs) {
            if (job.member().id() == id) {
                return Optional.of(new QueuePlace(job.state(), forecast().of(job)));
            }
        }
        for (WarmRequest request : requests) {
            for (int position = request.firstWaiting(); position < request.count(); position++) {
                if (request.isWaiting(position) && request.get(position).id() == id) {
                    return Optional.of(
                            new QueuePlace(PathReport.State.QUEUED, forecast().of(request, position)));
                }
            }
        }
        return Optional.empty();
    }

    /** Of the last request that reaches into a tree. */
    synchronized Optional<QueuePlace> placeOf(ObjectPath tree) {
        return requests.stream()
                .filter(request ->
                        request.terms().roots().stream().anyMatch(root -> root.isWithin(tree) || tree.isWithin(root)))
                .reduce((earlier, later) -> later)
                .map(request -> new QueuePlace(
                        request.waiting().files() == request.files()
                                ? PathReport.State.QUEUED
                                : PathReport.State.FETCHING,
                        forecast().of(request)));
    }

    List<Status.RunningJob> running(Catalog catalog) {
        Map<Job, Eta> oldest = new LinkedHashMap<>();
        Map<Job, Long> unfetched = new HashMap<>();
        synchronized (this) {
            Forecast forecast = forecast();
            jobs.stream().limit(RUNNING_SHOWN).forEach(job -> {
                oldest.put(job, forecast.of(job));
                unfetched.put(job, job.unfetchedBytes());
            });
        }
        List<Status.RunningJob> running = new ArrayList<>();
        oldest.forEach((job, eta) -> {
            OriginRef label = catalog.originRefOf(job.member().id());
            if (label != null) {
                running.add(new Status.RunningJob(
                        label.path().toString(),
                        job.member().sizeBytes(),
                        unfetched.getOrDefault(job, 0L),
                        eta.readySeconds()));
            }
        });
        return running;
    }

    synchronized Status.Jobs status(
            long mismatches, long pinnedFiles, long reservedBytes, List<Status.RunningJob> running) {
        QueuedWork waiting = requests.stream().map(WarmRequest::waiting).reduce(QueuedWork.NONE, QueuedWork::plus);
        int verifying = toChecksum.size() + checksumming.size();
        return new Status.Jobs(
                waiting.files(),
                jobs.size() - verifying,
                verifying,
                readyFiles,
                failedFiles,
                mismatches,
                waiting.fetchBytes()
                        + jobs.stream().mapToLong(Job::unfetchedBytes).sum(),
                forecast().ofAll().readySeconds(),
                pinnedFiles,
                reservedBytes,
                running);
    }

    @GuardedBy("this")
    private Forecast forecast() {
        return new Forecast(rates, requests, jobs, checksumming, clock.nanos());
    }

    boolean isStopping() {
        return workers.isStopping();
    }
}
