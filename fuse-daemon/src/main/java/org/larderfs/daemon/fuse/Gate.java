package org.larderfs.daemon.fuse;

import java.util.Objects;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Holds requests back while the cache is handed to another daemon. A request that waits here is never answered by this
 * process if the handover succeeds: the kernel sends it again. If the handover fails, it goes on with the reopened cache.
 */
final class Gate {
    private final AtomicInteger inside = new AtomicInteger();
    private volatile CompletableFuture<Dispatcher> opened = new CompletableFuture<>();
    private volatile @Nullable Dispatcher latest;
    private volatile boolean cuttingOff;

    /** Waits until the gate is open. The caller must {@link #leave}. */
    Dispatcher enter() {
        while (true) {
            CompletableFuture<Dispatcher> current = opened;
            Dispatcher dispatcher = current.join();
            inside.incrementAndGet();
            if (opened == current) {
                return dispatcher;
            }
            leave();
        }
    }

    void leave() {
        inside.decrementAndGet();
    }

    /** For a thread that is inside. */
    Dispatcher dispatcher() {
        return Objects.requireNonNull(latest);
    }

    boolean isEmpty() {
        return inside.get() == 0;
    }

    void open(Dispatcher dispatcher) {
        latest = dispatcher;
        cuttingOff = false;
        opened.complete(dispatcher);
    }

    void close() {
        opened = new CompletableFuture<>();
    }

    /** The waits of those inside are about to be ended. Their failures are not for programs to see. */
    void cutOff() {
        cuttingOff = true;
    }

    /** Whether a request that has failed should wait at the gate and be tried again. */
    boolean isCuttingOff() {
        return cuttingOff;
    }
}
