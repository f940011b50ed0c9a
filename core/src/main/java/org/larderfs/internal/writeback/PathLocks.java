package org.larderfs.internal.writeback;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Keeps changes of names apart from each other and from uploads. A lock on a path covers everything below it, and no
 * upload starts there unless the lock's holder asks for it.
 *
 * <p>A path is <i>fenced</i> while the outcome of a rename of it is unknown. Nobody holds it then, but nothing may be
 * uploaded there, since nobody knows which name is right.
 */
public final class PathLocks {
    private static final long WAIT_NANOS = TimeUnit.MINUTES.toNanos(10);

    private final Clock clock;

    @GuardedBy("this")
    private final List<ObjectPath> held = new ArrayList<>();

    private final List<ObjectPath> fenced = new CopyOnWriteArrayList<>();

    public PathLocks(Clock clock) {
        this.clock = clock;
    }

    public synchronized void lock(List<ObjectPath> paths) throws IOException {
        await(paths.get(0), () -> isHeldAround(paths));
        held.addAll(paths);
    }

    public synchronized void unlock(List<ObjectPath> paths) {
        paths.forEach(held::remove);
        notifyAll();
    }

    /** Waits until no lock covers a path. */
    public synchronized void awaitUnlocked(ObjectPath path) throws IOException {
        await(path, () -> isLocked(path));
    }

    public synchronized boolean isLocked(ObjectPath path) {
        return !held.isEmpty() && held.stream().anyMatch(path::isWithin);
    }

    public void fence(List<ObjectPath> paths) {
        fenced.addAll(paths);
    }

    public void unfence(List<ObjectPath> paths) {
        paths.forEach(fenced::remove);
    }

    public boolean isFenced(ObjectPath path) {
        return !fenced.isEmpty() && fenced.stream().anyMatch(path::isWithin);
    }

    /** Whether a path of one list is at or below a path of the other. */
    public static boolean overlap(List<ObjectPath> some, List<ObjectPath> others) {
        return some.stream()
                .anyMatch(one -> others.stream().anyMatch(other -> one.isWithin(other) || other.isWithin(one)));
    }

    private synchronized boolean isHeldAround(List<ObjectPath> paths) {
        return overlap(paths, held);
    }

    @GuardedBy("this")
    private void await(ObjectPath path, BooleanSupplier busy) throws IOException {
        long deadline = clock.nanos() + WAIT_NANOS;
        while (busy.getAsBoolean()) {
            long leftNanos = deadline - clock.nanos();
            if (leftNanos <= 0) {
                throw new LarderException(
                        Reason.UNREACHABLE, "an earlier change of " + path + " is still waiting for the origin");
            }
            try {
                TimeUnit.NANOSECONDS.timedWait(this, leftNanos);
            } catch (InterruptedException e) {
                throw Failures.interrupted();
            }
        }
    }
}
