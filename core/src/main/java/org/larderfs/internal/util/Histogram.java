package org.larderfs.internal.util;

import java.util.Arrays;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.stats.Status;

/** Counts durations in fixed buckets, without a lock. */
public final class Histogram {
    private static final long[] BOUNDS_MICROS = {
        25, 100, 250, 1_000, 2_500, 10_000, 25_000, 100_000, 250_000, 1_000_000, 2_500_000, 10_000_000
    };

    private final LongAdder[] counts = new LongAdder[BOUNDS_MICROS.length + 1];
    private final LongAdder sumNanos = new LongAdder();

    public Histogram() {
        Arrays.setAll(counts, i -> new LongAdder());
    }

    public void recordSince(long startNanos) {
        long nanos = System.nanoTime() - startNanos;
        int bucket = 0;
        while (bucket < BOUNDS_MICROS.length && nanos > BOUNDS_MICROS[bucket] * 1000) {
            bucket++;
        }
        counts[bucket].increment();
        sumNanos.add(nanos);
    }

    public Status.Latency snapshot() {
        return new Status.Latency(
                Arrays.stream(BOUNDS_MICROS).mapToObj(micros -> micros / 1e6).toList(),
                Arrays.stream(counts).map(LongAdder::sum).toList(),
                sumNanos.sum() / 1e9);
    }
}
