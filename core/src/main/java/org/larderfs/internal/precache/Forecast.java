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
    private final Collection<WarmRequest> orders;
    private final Map<Job, Eta> ofJobs = new HashMap<>();
    private final long nowNanos = System.nanoTime();
    private final double[] fetchBusy;
    private final double[] checksumBusy;

    /** What the started jobs have not yet handed to a worker. */
    private QueuedWork started = QueuedWork.NONE;

    Forecast(Rates rates, Collection<WarmRequest> orders, Collection<Job> jobs, Collection<Job> checksumming) {
        this.rates = rates;
        this.orders = orders;
        this.fetchBusy = jobs.stream()
                .flatMap(job -> job.pieces.stream())
                .mapToDouble(this::secondsLeft)
                .toArray();
        this.checksumBusy =
                checksumming.stream().mapToDouble(this::checksumSecondsLeft).toArray();
        for (Job job : jobs) {
            if (checksumming.contains(job)) {
                ofJobs.put(job, new Eta(0, checksumSecondsLeft(job)));
                continue;
            }
            QueuedWork own = new QueuedWork(0, 0, job.unstartedBytes(), job.item.sizeBytes());
            double running =
                    job.pieces.stream().mapToDouble(this::secondsLeft).max().orElse(0);
            ofJobs.put(job, behind(started, own, running));
            started = started.plus(own);
        }
    }

    Eta of(Job job) {
        return ofJobs.getOrDefault(job, Eta.NOW);
    }

    /** Of an item that waits. */
    Eta of(WarmRequest order, int place) {
        QueuedWork ahead = before(order);
        for (int other = order.firstWaiting(); other < place; other++) {
            ahead = order.isWaiting(other) ? ahead.plus(QueuedWork.of(order.get(other))) : ahead;
        }
        return behind(ahead, QueuedWork.of(order.get(place)), 0);
    }

    /** Of whichever file ends last. */
    Eta of(WarmRequest order) {
        Eta eta = Eta.NOW;
        QueuedWork ahead = before(order).plus(order.waiting());
        int last = order.lastWaiting();
        for (int place = last; place >= Math.max(0, last - TAIL_FILES); place--) {
            if (order.isWaiting(place)) {
                QueuedWork own = QueuedWork.of(order.get(place));
                ahead = ahead.minus(own);
                eta = eta.later(behind(ahead, own, 0));
            }
        }
        for (Map.Entry<Job, Eta> job : ofJobs.entrySet()) {
            eta = job.getKey().order == order ? eta.later(job.getValue()) : eta;
        }
        return eta;
    }

    Eta ofAll() {
        Eta last =
                orders.stream().reduce((earlier, later) -> later).map(this::of).orElse(Eta.NOW);
        return ofJobs.values().stream().reduce(last, Eta::later);
    }

    private QueuedWork before(WarmRequest order) {
        return orders.stream()
                .takeWhile(other -> other != order)
                .map(WarmRequest::waiting)
                .reduce(started, QueuedWork::plus);
    }

    /** A file is fetched when its last piece is, and its other pieces are ahead of that one in the queue. */
    private Eta behind(QueuedWork ahead, QueuedWork own, double runningSeconds) {
        double fetched = runningSeconds;
        if (own.files() > 0 || own.fetchBytes() > 0) {
            long lastBytes = Math.min(own.fetchBytes(), Block.startOf(rates.pieceBlocks()));
            double queued = rates.fetchSeconds(ahead.plus(new QueuedWork(0, 0, own.fetchBytes() - lastBytes, 0)));
            double last = rates.pieceSeconds(own.files() > 0, lastBytes);
            fetched = Math.max(fetched, Eta.seconds(0, JobQueue.FETCH_WORKERS, fetchBusy, queued, last));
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

    private double secondsLeft(Job.Piece piece) {
        long nextBytes = Math.min(Block.BYTES, piece.leftBytes);
        double next = piece.flowing ? rates.transferSeconds(nextBytes) : rates.pieceSeconds(false, nextBytes);
        return Math.max(0, next - (nowNanos - piece.movedNanos) / 1e9)
                + rates.transferSeconds(Math.max(0, piece.leftBytes - Block.BYTES));
    }

    private double checksumSecondsLeft(Job job) {
        return rates.checksumSeconds(job.item.sizeBytes() - job.checksummedBytes);
    }
}
