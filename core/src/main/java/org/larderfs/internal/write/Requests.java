package org.larderfs.internal.write;

import java.io.IOException;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Pools;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Changes at the origin that a program waits for. They run on pool threads, so that a hung origin cannot hold it. */
final class Requests {
    private static final int THREADS_MAX = 8;
    private static final int QUEUED_MAX = 1024;

    private final RetryingOrigin remote;
    private final ThreadPoolExecutor threads = Pools.bounded("change", THREADS_MAX, QUEUED_MAX);

    Requests(RetryingOrigin remote) {
        this.remote = remote;
    }

    <T> T call(RetryingOrigin.Attempt<T> request) throws IOException {
        Progress progress = new Progress();
        Future<T> answer;
        try {
            answer = threads.submit(() -> remote.call(progress, request));
        } catch (RejectedExecutionException e) {
            throw new LarderException(Reason.UNREACHABLE, "too many changes are waiting for the origin", e);
        }
        try {
            return remote.await(answer, progress);
        } finally {
            answer.cancel(false);
        }
    }

    /** {@code alreadyDone}: the failure by which a repeat shows that the first attempt worked, and lost its answer. */
    void change(@Nullable Reason alreadyDone, Draft.Edit request) throws IOException {
        AtomicInteger attempts = new AtomicInteger();
        call(() -> {
            attempts.incrementAndGet();
            try {
                request.run();
            } catch (LarderException e) {
                if (attempts.get() == 1 || e.reason() != alreadyDone) {
                    throw e;
                }
            }
            return attempts;
        });
    }

    void close() {
        Pools.stop(threads);
    }
}
