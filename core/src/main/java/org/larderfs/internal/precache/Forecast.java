package org.larderfs.internal.precache;

import java.util.Collection;
import java.util.HashMap;
import java.util.Map;
import org.larderfs.internal.block.Block;

/** Estimates from the job queue as it stands. Made and used under the queue's lock. */
final class Forecast {
    /** A large file ends after many small ones that started behind it. */
    private static final int TAIL_FILES = 512;

    private final Rates rates;
    private final Collection<WarmRequest> requests;
    private final Map<Job, Eta> ofJobs = new HashMap<>();
    private final long nowNanos;
    private final double[] fetchBusy;
    private final double[] checksumBusy;

    /** What the started jobs have not yet handed to a worker. */
    private QueuedWork started = QueuedWork.NONE;

    Forecast(
            Rates rates,
            Collection<WarmRequest> requests,
            Collection<Job> jobs,
            Collection<Job> checksumming,
            long nowNanos) {
        this.nowNanos = nowNanos;
        this.rates = rates;
        this.requests = requests;
        this.fetchBusy = jobs.stream()
                .flatMap(job -> job.segments().stream())
                .mapToDouble(this::secondsLeft)
                .toArray();
        this.checksumBusy =
                checksumming.stream().mapToDouble(this::checksumSecondsLeft).toArray();
        for (Job job : jobs) {
            if (checksumming.contains(job)) {
                ofJobs.put(job, new Eta(0, checksumSecondsLeft(job)));
                continue;
            }
            QueuedWork own =
                    new QueuedWork(0, 0, job.unstartedBytes(), job.member().sizeBytes());
            double running =
                    job.segments().stream().mapToDouble(this::secondsLeft).max().orElse(0);
            ofJobs.put(job, behind(started, own, running));
            started = started.plus(own);
        }
    }

    Eta of(Job job) {
        return ofJobs.getOrDefault(job, Eta.NOW);
    }

    /** Of a member that waits. */
    Eta of(WarmRequest request, int position) {
        QueuedWork ahead = before(request);
        for (int other = request.firstWaiting(); other < position; other++) {
            ahead = request.isWaiting(other) ? ahead.plus(QueuedWork.of(request.get(other))) : ahead;
        }
        return behind(ahead, QueuedWork.of(request.get(position)), 0);
    }

    /** Of whichever file ends last. */
    Eta of(WarmRequest request) {
        Eta eta = Eta.NOW;
        QueuedWork ahead = before(request).plus(request.waiting());
        int last = request.lastWaiting();
        for (int position = last; position >= Math.max(0, last - TAIL_FILES); position--) {
            if (request.isWaiting(position)) {
                QueuedWork own = QueuedWork.of(request.get(position));
                ahead = ahead.minus(own);
                eta = eta.later(behind(ahead, own, 0));
            }
        }
        for (Map.Entry<Job, Eta> job : ofJobs.entrySet()) {
            eta = job.getKey().request() == request ? eta.later(job.getValue()) : eta;
        }
        return eta;
    }

    Eta ofAll() {
        Eta last = requests.stream()
                .reduce((earlier, later) -> later)
                .map(this::of)
                .orElse(Eta.NOW);
        return ofJobs.values().stream().reduce(last, Eta::later);
    }

    private QueuedWork before(WarmRequest request) {
        return requests.stream()
                .takeWhile(other -> other != request)
                .map(WarmRequest::waiting)
                .reduce(started, QueuedWork::plus);
    }

    /** A file is fetched when its last segment is, and its other segments are ahead of that one in the queue. */
    private Eta behind(QueuedWork ahead, QueuedWork own, double runningSeconds) {
        double fetched = runningSeconds;
        if (own.files() > 0 || own.fetchBytes() > 0) {
            long lastBytes = Math.min(own.fetchBytes(), Block.startOf(rates.segmentBlocks()));
            double queued = rates.fetchSeconds(ahead.plus(new QueuedWork(0, 0, own.fetchBytes() - lastBytes, 0)));
            double last = rates.segmentSeconds(own.files() > 0, lastBytes);
            fetched = Math.max(fetched, Eta.seconds(0, rates.workers(), fetchBusy, queued, last));
        }
        return new Eta(
                fetched,
                Eta.seconds(
                        fetched,
                        JobQueue.CHECKSUM_WORKERS,
                        checksumBusy,
                        rates.checksumSeconds(ahead.checksumBytes()),
                        rates.checksumSeconds(own.checksumBytes())));
    }

    private double secondsLeft(Segment segment) {
        long nextBytes = Math.min(Block.BYTES, segment.leftBytes());
        double next = segment.isFlowing() ? rates.transferSeconds(nextBytes) : rates.segmentSeconds(false, nextBytes);
        return Math.max(0, next - (nowNanos - segment.movedNanos()) / 1e9)
                + rates.transferSeconds(Math.max(0, segment.leftBytes() - Block.BYTES));
    }

    private double checksumSecondsLeft(Job job) {
        return rates.checksumSeconds(job.member().sizeBytes() - job.checksummedBytes());
    }
}
