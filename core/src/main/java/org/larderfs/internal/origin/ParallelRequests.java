package org.larderfs.internal.origin;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Pools;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Threads for an origin call that consists of several requests. They end when idle, so there is nothing to close. When
 * there is no thread or no turn to spare, the caller does the work itself: nothing queues.
 */
public final class ParallelRequests implements Executor {
    private final ThreadPoolExecutor pool;

    public ParallelRequests(String threadName) {
        pool = Pools.direct(threadName.replaceFirst("^larder-", ""), OriginSettings.REQUESTS_MAX);
    }

    @Override
    public void execute(Runnable work) {
        if (!Turn.runBeside(pool, work)) {
            work.run();
        }
    }

    /**
     * Runs a step for each index below {@code count}, up to {@code parallel} at once. After a failure no further step
     * starts; the first failure is thrown once those that had started have ended.
     */
    public void forEach(int count, int parallel, OneRequest step) throws IOException {
        AtomicInteger next = new AtomicInteger();
        AtomicReference<@Nullable Exception> failure = new AtomicReference<>();
        Runnable drain = () -> {
            for (int index; failure.get() == null && (index = next.getAndIncrement()) < count; ) {
                try {
                    step.run(index);
                } catch (IOException | RuntimeException e) {
                    failure.compareAndSet(null, e);
                }
            }
        };
        List<CompletableFuture<Void>> others = new ArrayList<>();
        for (int i = 1; i < Math.min(count, parallel); i++) {
            others.add(CompletableFuture.runAsync(drain, this));
        }
        drain.run();
        others.forEach(CompletableFuture::join);
        if (failure.get() instanceof IOException e) {
            throw e;
        }
        if (failure.get() instanceof RuntimeException e) {
            throw e;
        }
    }

    /** The failure for an interrupted wait. Sets the thread's flag again. */
    public static LarderException interrupted() {
        Thread.currentThread().interrupt();
        return new LarderException(Reason.UNREACHABLE, "the request was interrupted");
    }

    /** One request of several. It must end by itself, as every origin request does. */
    @FunctionalInterface
    public interface OneRequest {
        void run(int index) throws IOException;
    }
}
