package org.larderfs.internal.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Keeps changes of names apart. A lock on a path covers everything below it, and no upload starts there meanwhile. */
final class PathLocks {
    private static final long WAIT_NANOS = TimeUnit.MINUTES.toNanos(10);

    private final List<ObjectPath> held = new ArrayList<>();

    <T> T with(List<ObjectPath> paths, RetryingOrigin.Attempt<T> change) throws IOException {
        lock(paths);
        try {
            return change.run();
        } finally {
            unlock(paths);
        }
    }

    void run(List<ObjectPath> paths, Draft.Edit change) throws IOException {
        with(paths, () -> {
            change.run();
            return paths;
        });
    }

    private synchronized void lock(List<ObjectPath> paths) throws IOException {
        long deadline = System.nanoTime() + WAIT_NANOS;
        while (paths.stream().anyMatch(path -> covers(path) || held.stream().anyMatch(other -> other.isWithin(path)))) {
            if (deadline - System.nanoTime() <= 0) {
                throw new LarderException(
                        Reason.UNREACHABLE,
                        "an earlier change of " + paths.get(0) + " is still waiting for the origin");
            }
            try {
                TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
            } catch (InterruptedException e) {
                throw Failures.interrupted();
            }
        }
        held.addAll(paths);
    }

    private synchronized void unlock(List<ObjectPath> paths) {
        paths.forEach(held::remove);
        notifyAll();
    }

    synchronized boolean covers(ObjectPath path) {
        return held.stream().anyMatch(path::isWithin);
    }
}
