package org.larderfs.internal.block;

import java.util.EnumMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ThreadPoolExecutor;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Pools;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Bounds the requests that are pending at the origin, and so the buffers too: a request holds one at a time. The rest
 * wait in the page queue, first come first served within their urgency. Work that nobody waits for is admitted only
 * while there is room to spare, so a reader's miss never queues behind it.
 */
public final class Admission implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Admission.class);
    private static final int QUEUED_MAX = 4096;

    /** Who wants a request. */
    public enum Urgency {
        DEMAND(48),
        AHEAD(32),
        BACKGROUND(16);

        /** A request is admitted while fewer than these are pending. */
        final int pendingMax;

        Urgency(int pendingMax) {
            this.pendingMax = pendingMax;
        }
    }

    private final Map<Urgency, Set<Runnable>> pageQueue = new EnumMap<>(Urgency.class);
    private final ThreadPoolExecutor threads = Pools.direct("fetch", 4 * Urgency.DEMAND.pendingMax);
    private int pending;

    public Admission() {
        for (Urgency urgency : Urgency.values()) {
            pageQueue.put(urgency, new LinkedHashSet<>());
        }
    }

    /** Runs a request on a pool thread, now or later. */
    public synchronized void submit(Urgency urgency, Runnable request) throws LarderException {
        if (threads.isShutdown()) {
            throw new LarderException(Reason.UNREACHABLE, "Larder is stopping");
        }
        if (queue(urgency).size() >= QUEUED_MAX) {
            throw new LarderException(Reason.UNREACHABLE, "too many requests are waiting for the origin");
        }
        queue(urgency).add(request);
        admit();
    }

    /** A reader has come to wait for a request that nobody was waiting for. */
    public synchronized void promote(Runnable request) {
        if (queue(Urgency.AHEAD).remove(request) || queue(Urgency.BACKGROUND).remove(request)) {
            queue(Urgency.DEMAND).add(request);
            admit();
        }
    }

    private void admit() {
        Runnable next = take();
        if (next != null) {
            threads.execute(() -> work(next));
        }
    }

    private synchronized @Nullable Runnable take() {
        for (Urgency urgency : Urgency.values()) {
            Iterator<Runnable> waiting = queue(urgency).iterator();
            if (waiting.hasNext() && pending < urgency.pendingMax && !threads.isShutdown()) {
                Runnable request = waiting.next();
                waiting.remove();
                pending++;
                return request;
            }
        }
        return null;
    }

    private void work(Runnable first) {
        for (Runnable request = first; request != null; request = finishAndTake()) {
            try {
                request.run();
            } catch (RuntimeException | Error e) {
                log.error("A request to the origin failed unexpectedly", e);
            }
        }
    }

    private synchronized @Nullable Runnable finishAndTake() {
        pending--;
        return take();
    }

    private Set<Runnable> queue(Urgency urgency) {
        return Objects.requireNonNull(pageQueue.get(urgency));
    }

    public synchronized int pending() {
        return pending;
    }

    public synchronized int queued() {
        return pageQueue.values().stream().mapToInt(Set::size).sum();
    }

    @Override
    public void close() {
        synchronized (this) {
            threads.shutdown();
        }
        Pools.stop(threads);
    }
}
