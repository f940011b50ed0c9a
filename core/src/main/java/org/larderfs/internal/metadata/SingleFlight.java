package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.ObjectPath;

/** Requests that are out, by path, so that concurrent lookups of one name share one. */
final class SingleFlight<T> {
    private static final long JOIN_GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** The request itself. It runs on a thread of the scheduler, and stores its own answer. */
    @FunctionalInterface
    interface FlightWork<T> {
        /** @param tryAbandon says whether the request may be given up, because it is a guess that nobody has joined */
        T send(Stamp sent, Progress progress, BooleanSupplier tryAbandon) throws IOException;
    }

    private enum Interest {
        GUESSED,
        WANTED,
        ABANDONED
    }

    /** One request, from the moment that it is queued. */
    private final class Flight {
        private final ObjectPath path;
        private final OriginTask<T> task;
        private final AtomicReference<Interest> interest;
        private volatile @Nullable Stamp sent;

        Flight(ObjectPath path, Interest interest, FlightWork<T> work) {
            this.path = path;
            this.interest = new AtomicReference<>(interest);
            this.task = remote.task(progress -> run(work, progress));
        }

        private T run(FlightWork<T> work, Progress progress) throws IOException {
            Stamp stamp = freshness.stamp();
            sent = stamp;
            try {
                return work.send(stamp, progress, () -> interest.compareAndSet(Interest.GUESSED, Interest.ABANDONED));
            } finally {
                flights.remove(path, this);
            }
        }

        /** An answer that would be out of date on arrival is not worth sharing. */
        boolean admits(Interest newcomer) {
            Stamp stamp = sent;
            if (task.result().isDone() || (stamp != null && !freshness.isFresh(path, stamp, JOIN_GRACE_NANOS))) {
                return false;
            }
            return interest.updateAndGet(now -> now == Interest.GUESSED ? newcomer : now) != Interest.ABANDONED;
        }
    }

    private final ConcurrentHashMap<ObjectPath, Flight> flights = new ConcurrentHashMap<>();
    private final RetryingOrigin remote;
    private final Freshness freshness;

    SingleFlight(RetryingOrigin remote, Freshness freshness) {
        this.remote = remote;
        this.freshness = freshness;
    }

    /** The request that is out for this path, or else a new one. Somebody needs its answer. */
    OriginTask<T> join(ObjectPath path, Urgency urgency, FlightWork<T> work) {
        return join(new Flight(path, Interest.WANTED, work), Interest.WANTED, urgency);
    }

    /** The same for a guess. */
    OriginTask<T> guess(ObjectPath path, FlightWork<T> work) {
        return join(new Flight(path, Interest.GUESSED, work), Interest.GUESSED, Urgency.AHEAD);
    }

    private OriginTask<T> join(Flight fresh, Interest interest, Urgency urgency) {
        Flight flight = Objects.requireNonNull(
                flights.merge(fresh.path, fresh, (out, mine) -> out.admits(interest) ? out : mine));
        if (flight == fresh) {
            // A task that the scheduler refuses never runs.
            fresh.task.result().whenComplete((answer, failure) -> flights.remove(fresh.path, fresh));
            fresh.task.start(urgency);
        }
        return flight.task;
    }

    /** Later lookups send their own request. */
    void forget(ObjectPath path) {
        flights.remove(path);
    }
}
