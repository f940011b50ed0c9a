package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Requests that are out, by path, so that concurrent lookups of one name share one. */
final class SingleFlight<T> {
    private static final long JOIN_GRACE_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    /** The request itself. It runs on a pool thread, and stores its own answer. */
    @FunctionalInterface
    interface Request<T> {
        T send(ObjectPath path, Freshness.Stamp sent, Progress progress) throws IOException;
    }

    /** One request, from the moment that it is queued. */
    final class Flight implements Runnable {
        final CompletableFuture<T> answer = new CompletableFuture<>();
        final Progress progress = new Progress();
        private final ObjectPath path;
        private volatile Freshness.@Nullable Stamp sent;

        private Flight(ObjectPath path) {
            this.path = path;
        }

        /** An answer that would be out of date on arrival is not worth sharing. */
        private boolean isJoinable() {
            Freshness.Stamp stamp = sent;
            return stamp == null || freshness.isFresh(path, stamp, JOIN_GRACE_NANOS);
        }

        @Override
        public void run() {
            Freshness.Stamp stamp = freshness.stamp();
            sent = stamp;
            try {
                T value = request.send(path, stamp, progress);
                flights.remove(path, this);
                answer.complete(value);
            } catch (IOException | RuntimeException | Error e) {
                fail(e);
            }
        }

        private void fail(Throwable cause) {
            flights.remove(path, this);
            answer.completeExceptionally(cause);
        }
    }

    private final ConcurrentHashMap<ObjectPath, Flight> flights = new ConcurrentHashMap<>();
    private final Freshness freshness;
    private final Request<T> request;

    SingleFlight(Freshness freshness, Request<T> request) {
        this.freshness = freshness;
        this.request = request;
    }

    Flight join(ObjectPath path, ExecutorService pool) {
        Flight fresh = new Flight(path);
        Flight flight =
                Objects.requireNonNull(flights.merge(path, fresh, (out, mine) -> out.isJoinable() ? out : mine));
        if (flight == fresh) {
            try {
                pool.execute(fresh);
            } catch (RejectedExecutionException e) {
                fresh.fail(new LarderException(Reason.UNREACHABLE, "too many lookups are waiting for the origin"));
            }
        }
        return flight;
    }

    /** Later lookups send their own request. */
    void forget(ObjectPath path) {
        flights.remove(path);
    }
}
