package org.larderfs.internal.write;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.internal.origin.Progress;

/** One run of the background writer on one draft. */
final class Transfer {
    final CompletableFuture<Boolean> outcome = new CompletableFuture<>();
    final Progress progress = new Progress();
    volatile boolean cancelled;

    private final Runnable onProgress;
    private final AtomicLong attemptBytes = new AtomicLong();
    private final AtomicLong furthestBytes = new AtomicLong();

    Transfer(Runnable onProgress) {
        this.onProgress = onProgress;
    }

    void beginAttempt() throws IOException {
        attemptBytes.set(0);
        moved(0);
    }

    /** Only bytes beyond those of earlier attempts are progress, or an upload that always fails would never time out. */
    void moved(long bytes) throws IOException {
        if (cancelled) {
            throw new IOException("the upload was called off");
        }
        long now = attemptBytes.addAndGet(bytes);
        if (furthestBytes.getAndAccumulate(now, Math::max) < now) {
            progress.advance();
            onProgress.run();
        }
    }
}
