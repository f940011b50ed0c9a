package org.larderfs.internal.writeback;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.UploadPayload;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;

/** One run of the background writer on one draft, with all its attempts. */
public final class Transfer implements UploadPayload.Meter {
    private final Draft draft;
    private final RetryingOrigin remote;
    private final Progress progress = new Progress();
    private final WriteCounters counters;
    private final Runnable onProgress;
    private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
    private final AtomicLong attemptBytes = new AtomicLong();
    private final AtomicLong furthestBytes = new AtomicLong();
    private volatile boolean cancelled;

    Transfer(Draft draft, RetryingOrigin remote, WriteCounters counters, Runnable onProgress) {
        this.draft = draft;
        this.remote = remote;
        this.counters = counters;
        this.onProgress = onProgress;
    }

    Draft draft() {
        return draft;
    }

    Progress progress() {
        return progress;
    }

    /** Completes, and never fails, when the transfer has ended in whatever way. */
    CompletableFuture<Boolean> ended() {
        return ended;
    }

    void cancel() {
        cancelled = true;
    }

    boolean isCancelled() {
        return cancelled;
    }

    void beginAttempt() throws IOException {
        attemptBytes.set(0);
        read(0);
    }

    /** Only bytes beyond those of earlier attempts are progress, or an upload that always fails would never time out. */
    @Override
    public void read(long bytes) throws IOException {
        if (cancelled) {
            throw new IOException("the upload was called off");
        }
        moved(bytes);
    }

    @Override
    public void sending(long bytes) throws IOException {
        remote.sending(bytes, progress);
        counters.sent(bytes);
    }

    @Override
    public void progressed() {
        moved(1);
    }

    private void moved(long steps) {
        long now = attemptBytes.addAndGet(steps);
        if (furthestBytes.getAndAccumulate(now, Math::max) < now) {
            progress.advance();
            onProgress.run();
        }
    }
}
