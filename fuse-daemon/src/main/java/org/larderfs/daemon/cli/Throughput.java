package org.larderfs.daemon.cli;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.function.ToLongFunction;
import org.larderfs.stats.Status;

/** Rates over time, from the counters in successive reports. */
final class Throughput {
    private record RateSample(Status status, long nanos) {}

    private static final int SAMPLES_MAX = 300;

    private final Deque<RateSample> samples = new ArrayDeque<>();

    void add(Status status, long nanos) {
        if (samples.size() == SAMPLES_MAX) {
            samples.removeFirst();
        }
        samples.addLast(new RateSample(status, nanos));
    }

    /** How fast a counter rose, per second, between each report and the next; oldest first. */
    long[] rates(ToLongFunction<Status> counter) {
        List<RateSample> all = List.copyOf(samples);
        long[] rates = new long[Math.max(0, all.size() - 1)];
        for (int i = 0; i < rates.length; i++) {
            long rise = counter.applyAsLong(all.get(i + 1).status())
                    - counter.applyAsLong(all.get(i).status());
            rates[i] = (long) (Math.max(0, rise)
                    * 1e9
                    / (all.get(i + 1).nanos() - all.get(i).nanos()));
        }
        return rates;
    }
}
