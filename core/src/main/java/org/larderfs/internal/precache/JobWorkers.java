package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadPoolExecutor;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;

/** The job queue's threads: the scheduler's for fetching, a pool for checksumming, and a loop for its timed step. */
final class JobWorkers implements JobQueue.StageRunner, AutoCloseable {
    private final RetryingOrigin remote;
    private final Set<OriginTask<?>> fetching = ConcurrentHashMap.newKeySet();
    private final ThreadPoolExecutor checksumPool =
            Pools.bounded("checksum", JobQueue.CHECKSUM_WORKERS, JobQueue.CHECKSUM_WORKERS);
    private volatile @Nullable Loop loop;

    JobWorkers(RetryingOrigin remote) {
        this.remote = remote;
    }

    void start(JobQueue queue) {
        Loop started = new Loop("precache", () -> {
            long millis = queue.step();
            fetching.forEach(this::watch);
            return millis;
        });
        loop = started;
        started.start();
    }

    /** Nobody waits for a segment, so this is where an origin that hangs is found to be unreachable. */
    private void watch(OriginTask<?> task) {
        try {
            remote.requireProgress(task.progress());
        } catch (IOException e) {
            fetching.remove(task);
        }
    }

    @Override
    public int width() {
        return remote.scheduler().width();
    }

    @Override
    public CompletableFuture<Segment.Result> fetch(OriginTask.Work<Segment.Result> work) {
        OriginTask<Segment.Result> task = remote.task(work);
        fetching.add(task);
        return task.start(Urgency.BACKGROUND).result().whenComplete((result, failure) -> fetching.remove(task));
    }

    @Override
    public void checksum(Runnable work) {
        checksumPool.execute(work);
    }

    @Override
    public void stepSoon() {
        Loop running = loop;
        if (running != null) {
            running.wake();
        }
    }

    @Override
    public boolean isStopping() {
        return remote.isDisconnected();
    }

    @Override
    public void close() {
        Optional.ofNullable(loop).ifPresent(Loop::close);
        Pools.stop(checksumPool);
    }
}
