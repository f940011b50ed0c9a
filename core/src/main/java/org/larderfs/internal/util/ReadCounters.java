package org.larderfs.internal.util;

import java.util.concurrent.atomic.LongAdder;
import org.larderfs.stats.Status;

/** The counters behind {@link Status.Reads}. */
public final class ReadCounters {
    private final LongAdder readOps = new LongAdder();
    private final LongAdder readvOps = new LongAdder();
    private final LongAdder readvChunks = new LongAdder();
    private final LongAdder remoteRead = new LongAdder();
    private final LongAdder remoteReadv = new LongAdder();
    private final LongAdder cachedRead = new LongAdder();
    private final LongAdder cachedReadv = new LongAdder();
    private final LongAdder damaged = new LongAdder();
    private final Histogram latency = new Histogram();

    public void read(long cachedBytes, long remoteBytes, long startNanos) {
        readOps.increment();
        cachedRead.add(cachedBytes);
        remoteRead.add(remoteBytes);
        latency.recordSince(startNanos);
    }

    public void readv(int chunks, long cachedBytes, long remoteBytes) {
        readvOps.increment();
        readvChunks.add(chunks);
        cachedReadv.add(cachedBytes);
        remoteReadv.add(remoteBytes);
    }

    public void damaged() {
        damaged.increment();
    }

    public Status.Reads snapshot() {
        long cached = cachedRead.sum();
        long remote = remoteRead.sum();
        long cachedV = cachedReadv.sum();
        long remoteV = remoteReadv.sum();
        return new Status.Reads(
                readOps.sum(),
                readvOps.sum(),
                readvChunks.sum(),
                percent(cached + cachedV, remote + remoteV),
                percent(cached, remote),
                percent(cachedV, remoteV),
                remote,
                remoteV,
                cached,
                cachedV,
                damaged.sum(),
                latency.snapshot());
    }

    private static double percent(long cached, long remote) {
        return cached == 0 ? 0 : 100.0 * cached / (cached + remote);
    }
}
