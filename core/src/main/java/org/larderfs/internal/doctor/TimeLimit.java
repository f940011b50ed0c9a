package org.larderfs.internal.doctor;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Bounds a check as a whole. The timeout of a request is not enough: it never ends a reply that trickles, or a call into
 * a dead network file system. So the check runs on a thread of its own, which is left behind if need be.
 */
public final class TimeLimit {
    private static final Duration TIMEOUT_MAX = Duration.ofMinutes(2);

    /** Covers the time that a check spends on purpose, and lets a request fail with its own cause first. */
    private static final Duration MARGIN = Duration.ofSeconds(8);

    private final Duration limit;

    /** @param timeout that of a request */
    public TimeLimit(Duration timeout) {
        limit = (timeout.compareTo(TIMEOUT_MAX) < 0 ? timeout : TIMEOUT_MAX).plus(MARGIN);
    }

    /** Fails as {@code UNREACHABLE} when the time is up. */
    public <T> T get(IoSupplier<T> work) throws IOException {
        return await(start(work));
    }

    public void run(IoAction work) throws IOException {
        get(() -> {
            work.run();
            return true;
        });
    }

    static <T> Future<T> start(IoSupplier<T> work) {
        FutureTask<T> task = new FutureTask<>(work::get);
        Pools.thread("doctor", task).start();
        return task;
    }

    <T> T await(Future<T> task) throws IOException {
        try {
            return task.get(limit.toNanos(), TimeUnit.NANOSECONDS);
        } catch (TimeoutException e) {
            throw new LarderException(Reason.UNREACHABLE, "the check did not end within " + limit.toSeconds() + " s");
        } catch (ExecutionException e) {
            throw Failures.asIo(e.getCause());
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }
}
