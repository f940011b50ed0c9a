package org.larderfs.internal.precache;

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
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Status;
import org.larderfs.stats.WarmReport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Hands the orders' files to two bounded pools, first come first served. The unit of fetching is a piece of a file, so
 * one large file keeps the workers as busy as many small ones do. Nothing under the lock touches a disk or the origin.
 */
final class JobQueue implements AutoCloseable {
    /** As many as admission lets run in the background. */
    static final int FETCH_WORKERS = 16;

    static final int CHECKSUM_WORKERS =
            Math.max(2, Math.min(8, Runtime.getRuntime().availableProcessors() / 2));

    private static final int RUNNING_SHOWN = 5;
    private static final Logger log = LoggerFactory.getLogger(JobQueue.class);
    private static final int JOBS_MAX = 256;

    /** What the workers do. */
    interface Stages {
        void fetch(Job.Piece piece) throws IOException;

        /** Returns true if the file is ready, and false if it must be fetched again. */
        boolean finish(Job job) throws IOException;

        /** Returns the line that tells the user. */
        String failed(Job job, IOException failure);

        /** Every file of the order has ended. */
        void close(WarmRequest order);
    }

    /** Where a content or a tree stands in the queue. */
    record Standing(PathReport.State state, Eta eta) {}

    private final RetryingOrigin remote;
    private final Rates rates;
    private final Stages stages;
    private final ThreadPoolExecutor fetchPool = Pools.bounded("precache", FETCH_WORKERS, FETCH_WORKERS);
    private final ThreadPoolExecutor checksumPool = Pools.bounded("checksum", CHECKSUM_WORKERS, CHECKSUM_WORKERS);
    private final Set<WarmRequest> orders = new LinkedHashSet<>();
    private final Set<Job> jobs = new LinkedHashSet<>();
    private final Deque<Job> toFetch = new ArrayDeque<>();
    private final Deque<Job> toChecksum = new ArrayDeque<>();
    private final Set<Job> checksumming = new HashSet<>();
    private int piecesOut;
    private long readyFiles;
    private long failedFiles;

    JobQueue(RetryingOrigin remote, Rates rates, Stages stages) {
        this.remote = remote;
        this.rates = rates;
        this.stages = stages;
    }

    void add(WarmRequest order) {
        synchronized (this) {
            if (!order.hasEnded()) {
                orders.add(order);
                dispatch();
                return;
            }
        }
        close(order);
    }

    synchronized Optional<WarmRequest> find(WarmRequest.Terms terms) {
        return orders.stream()
                .filter(order -> order.terms.equals(terms) && order.failedFiles == 0)
                .findFirst();
    }

    synchronized int orderCount() {
        return orders.size();
    }

    private void dispatch() {
        while (piecesOut < FETCH_WORKERS && !isStopping() && (!toFetch.isEmpty() || startJob())) {
            Job job = toFetch.getFirst();
            if (job.hasPieceLeft()) {
                Job.Piece piece = job.nextPiece(rates.nextPieceBlocks());
                piecesOut++;
                fetchPool.execute(() -> fetch(piece));
            }
            advance(job);
        }
        while (checksumming.size() < CHECKSUM_WORKERS && !isStopping() && !toChecksum.isEmpty()) {
            Job job = toChecksum.removeFirst();
            checksumming.add(job);
            checksumPool.execute(() -> finish(job));
        }
    }

    private boolean startJob() {
        for (WarmRequest order : orders) {
            int place = order.firstWaiting();
            if (place < order.count() && jobs.size() < JOBS_MAX) {
                order.start(place);
                Job job = new Job(order, place);
                jobs.add(job);
                return toFetch.add(job);
            }
        }
        return false;
    }

    private void advance(Job job) {
        if (!job.hasPieceLeft()) {
            toFetch.remove(job);
            if (job.pieces.isEmpty()) {
                job.state = PathReport.State.CHECKSUMMING;
                toChecksum.add(job);
            }
        }
    }

    private void fetch(Job.Piece piece) {
        Job job = piece.job;
        IOException failure = null;
        try {
            stages.fetch(piece);
        } catch (IOException | RuntimeException | Error e) {
            failure = asFailure(e);
        }
        synchronized (this) {
            job.failure = job.failure == null ? failure : job.failure;
            job.pieces.remove(piece);
            piecesOut--;
            advance(job);
            dispatch();
        }
    }

    private void finish(Job job) {
        boolean again = false;
        String failure = null;
        try {
            again = !stages.finish(job);
        } catch (IOException | RuntimeException | Error e) {
            if (isStopping()) {
                return; // The order stays as it is stored, for the next start.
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
                last = end(job.order, failure);
            }
            dispatch();
        }
        if (last) {
            close(job.order);
        }
    }

    private static IOException asFailure(Throwable failure) {
        if (failure instanceof IOException expected) {
            return expected;
        }
        log.error("A precache job failed unexpectedly", failure);
        return Failures.asIo(failure);
    }

    /** Returns whether the caller must close the order. */
    private boolean end(WarmRequest order, @Nullable String failure) {
        order.end(failure);
        readyFiles += failure == null ? 1 : 0;
        failedFiles += failure == null ? 0 : 1;
        return order.hasEnded() && orders.remove(order);
    }

    private void close(WarmRequest order) {
        try {
            stages.close(order);
        } finally {
            order.closed.countDown();
        }
    }

    /** Gives a job another item, unless it has been cancelled. Returns whether it did. */
    synchronized boolean replace(Job job, WarmRequest.Item item) {
        if (!job.cancelled) {
            job.order.bytes += item.sizeBytes() - job.item.sizeBytes();
            job.order.set(job.place, item);
            job.item = item;
        }
        return !job.cancelled;
    }

    /** An item that has left its order. Its holds are the receiver's to release. */
    record Cancelled(WarmRequest order, int place, WarmRequest.Item item) {}

    /** Takes contents out of every order. {@code paths} names them, by id. */
    void cancel(Map<Long, ObjectPath> paths, Consumer<Cancelled> receiver) {
        List<Cancelled> cancelled = new ArrayList<>();
        List<WarmRequest> ended = new ArrayList<>();
        synchronized (this) {
            jobs.stream().filter(job -> paths.containsKey(job.item.id())).forEach(job -> job.cancelled = true);
            for (WarmRequest order : List.copyOf(orders)) {
                for (int place = 0; place < order.count(); place++) {
                    WarmRequest.Item item = order.get(place);
                    if (!paths.containsKey(item.id())) {
                        continue;
                    }
                    if (order.isWaiting(place)) {
                        order.start(place);
                        if (end(order, paths.get(item.id()) + " was evicted before it was ready")) {
                            ended.add(order);
                        }
                    }
                    order.set(place, new WarmRequest.Item(WarmRequest.NONE, WarmRequest.NONE, item.sizeBytes(), 0));
                    cancelled.add(new Cancelled(order, place, item));
                }
            }
        }
        cancelled.forEach(receiver);
        ended.forEach(this::close);
    }

    synchronized WarmReport report(WarmRequest order, boolean finished) {
        long unfetched = order.waiting().fetchBytes()
                + jobs.stream()
                        .filter(job -> job.order == order)
                        .mapToLong(Job::unfetchedBytes)
                        .sum();
        Eta eta = forecast().of(order);
        return new WarmReport(
                finished,
                order.files,
                order.readyFiles,
                order.failedFiles,
                order.bytes,
                Math.max(0, order.bytes - unfetched),
                eta.fetchSeconds(),
                eta.readySeconds(),
                remote.isReachable(),
                List.copyOf(order.failures));
    }

    /** Of the first job for a content. */
    synchronized Optional<Standing> standing(long id) {
        for (Job job : jobs) {
            if (job.item.id() == id) {
                return Optional.of(new Standing(job.state, forecast().of(job)));
            }
        }
        for (WarmRequest order : orders) {
            for (int place = order.firstWaiting(); place < order.count(); place++) {
                if (order.isWaiting(place) && order.get(place).id() == id) {
                    return Optional.of(
                            new Standing(PathReport.State.QUEUED, forecast().of(order, place)));
                }
            }
        }
        return Optional.empty();
    }

    /** Of the last order that reaches into a tree. */
    synchronized Optional<Standing> standing(ObjectPath tree) {
        return orders.stream()
                .filter(order ->
                        order.terms.roots().stream().anyMatch(root -> root.isWithin(tree) || tree.isWithin(root)))
                .reduce((earlier, later) -> later)
                .map(order -> new Standing(
                        order.waiting().files() == order.files ? PathReport.State.QUEUED : PathReport.State.FETCHING,
                        forecast().of(order)));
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
            OriginRef label = catalog.originRefOf(job.item.id());
            if (label != null) {
                running.add(new Status.RunningJob(
                        label.path().toString(),
                        job.item.sizeBytes(),
                        unfetched.getOrDefault(job, 0L),
                        eta.readySeconds()));
            }
        });
        return running;
    }

    synchronized Status.Jobs status(
            long mismatches, long pinnedFiles, long reservedBytes, List<Status.RunningJob> running) {
        QueuedWork waiting = orders.stream().map(WarmRequest::waiting).reduce(QueuedWork.NONE, QueuedWork::plus);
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

    private Forecast forecast() {
        return new Forecast(rates, orders, jobs, checksumming);
    }

    private boolean isStopping() {
        return fetchPool.isShutdown() || remote.isDisconnected();
    }

    @Override
    public void close() {
        synchronized (this) {
            fetchPool.shutdown();
        }
        Pools.stop(fetchPool);
        Pools.stop(checksumPool);
    }
}
