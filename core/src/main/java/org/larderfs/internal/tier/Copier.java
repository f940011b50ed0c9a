package org.larderfs.internal.tier;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Waits;

/**
 * Copies data to further tiers, behind the reads. A copy that finds the queue full is made at a later hit, or when the
 * data is evicted.
 */
public final class Copier implements AutoCloseable {
    private static final int QUEUED_MAX = 1 << 16;
    private static final long IDLE_MILLIS = 60_000;
    private static final Duration DRAIN_AT_CLOSE = Duration.ofSeconds(5);

    /** Asks the oracle about some data when its turn comes, and copies it. Equal ones are queued once. */
    public interface Copy {
        void make();
    }

    private final Loop loop = new Loop("copier", this::step);

    @GuardedBy("this")
    private final Set<Copy> queue = new LinkedHashSet<>();

    @GuardedBy("this")
    private boolean copying;

    public void start() {
        loop.start();
    }

    public synchronized void request(Copy copy) {
        if (queue.size() < QUEUED_MAX && queue.add(copy)) {
            loop.wake();
        }
    }

    public synchronized int backlog() {
        return queue.size() + (copying ? 1 : 0);
    }

    /** Makes one copy, and returns the milliseconds until the next is due. */
    public long step() {
        Copy copy = take();
        if (copy == null) {
            return IDLE_MILLIS;
        }
        try {
            copy.make();
        } finally {
            synchronized (this) {
                copying = false;
            }
        }
        return 0;
    }

    private synchronized @Nullable Copy take() {
        Iterator<Copy> oldest = queue.iterator();
        if (!oldest.hasNext()) {
            return null;
        }
        Copy copy = oldest.next();
        oldest.remove();
        copying = true;
        return copy;
    }

    public boolean isAlive() {
        return loop.isAlive();
    }

    /** Gives the queue a moment to run empty. That is a wait for a thread, so it is measured in real time. */
    @Override
    public void close() throws IOException {
        try (loop) {
            Waits.until(Clock.SYSTEM, DRAIN_AT_CLOSE, () -> backlog() == 0 || !isAlive());
        }
    }
}
