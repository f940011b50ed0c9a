package org.larderfs.internal.block;

import java.io.InterruptedIOException;
import java.time.Duration;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.util.Failures;

/** Copies blocks to further tiers, behind the reads. A copy that finds the queue full is made at a later hit. */
final class Copier implements AutoCloseable {
    private static final int QUEUED_MAX = 1 << 16;
    private static final long IDLE_MILLIS = 60_000;

    private final ReplicaStore store;
    private final Set<Block> queue = new LinkedHashSet<>();
    private final Loop loop = new Loop("copier", this::step);
    private boolean copying;

    Copier(ReplicaStore store) {
        this.store = store;
        loop.start();
    }

    synchronized void request(Block block) {
        if (queue.size() < QUEUED_MAX && queue.add(block)) {
            loop.wake();
        }
    }

    synchronized int backlog() {
        return queue.size() + (copying ? 1 : 0);
    }

    private long step() {
        Block block = take();
        if (block == null) {
            return IDLE_MILLIS;
        }
        try {
            store.spread(block, volume -> true, Integer.MAX_VALUE);
        } finally {
            synchronized (this) {
                copying = false;
                notifyAll();
            }
        }
        return 0;
    }

    private synchronized @Nullable Block take() {
        Iterator<Block> oldest = queue.iterator();
        if (!oldest.hasNext()) {
            return null;
        }
        Block block = oldest.next();
        oldest.remove();
        copying = true;
        return block;
    }

    /** Returns whether the queue ran empty in time. */
    synchronized boolean drain(Duration patience) throws InterruptedIOException {
        long deadline = System.nanoTime() + patience.toNanos();
        try {
            while (backlog() > 0 && deadline - System.nanoTime() > 0) {
                TimeUnit.NANOSECONDS.timedWait(this, deadline - System.nanoTime());
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
        return backlog() == 0;
    }

    boolean isAlive() {
        return loop.isAlive();
    }

    @Override
    public void close() {
        loop.close();
    }
}
