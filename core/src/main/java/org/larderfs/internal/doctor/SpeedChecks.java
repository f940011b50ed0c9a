package org.larderfs.internal.doctor;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Future;
import org.larderfs.internal.doctor.CheckResults.Grade;
import org.larderfs.internal.doctor.ProbeClient.SeenFile;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Limits;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.util.Sizes;
import org.larderfs.model.Range;

/** Takes rough figures of latency and throughput, from few requests and at most 48 MiB. */
final class SpeedChecks {
    private static final int LOOKUPS = 5;
    private static final long MEASURING_NANOS_MAX = Duration.ofSeconds(2).toNanos();
    private static final long FAR_NANOS = Duration.ofMillis(10).toNanos();

    /** Cached data is served unvalidated once the origin has taken this long. */
    private static final long VALIDATION_NANOS = Duration.ofSeconds(2).toNanos();

    private static final int MIB = 1 << 20;
    private static final long ALONE_BYTES_MAX = 16L * MIB;
    private static final long TOGETHER_BYTES_MAX = 32L * MIB;
    private static final int CONNECTIONS_MAX = 8;

    private final ProbeClient probe;
    private final CheckResults results;
    private final Limits limits;
    private final TimeLimit timeLimit;

    SpeedChecks(ProbeClient probe, CheckResults results, Limits limits, TimeLimit timeLimit) {
        this.probe = probe;
        this.results = results;
        this.limits = limits;
        this.timeLimit = timeLimit;
    }

    void latency(ObjectPath path, Revalidation revalidation) throws IOException {
        long[] nanos = new long[LOOKUPS];
        int count = 0;
        for (long start = probe.nanos(); count < LOOKUPS && probe.nanos() - start < MEASURING_NANOS_MAX; count++) {
            long before = probe.nanos();
            probe.stat(path);
            nanos[count] = probe.nanos() - before;
        }
        Arrays.sort(nanos, 0, count);
        long median = nanos[count / 2];
        String text = String.format(Locale.ROOT, "%.1f ms to look up a name, the median of %d", median / 1e6, count);
        if (median >= VALIDATION_NANOS && revalidation == Revalidation.IMPATIENT) {
            results.warn(
                    Topic.LATENCY,
                    text + "; after 2 s a cached file is served without the origin's word",
                    "set --offline never to wait for it, or --ttl forever if the files never change");
            results.qualify(
                    Promise.ONE_VERSION,
                    CheckResults.Fulfilment.LIMITED,
                    "a slow answer lets an open see the old version");
        } else {
            results.add(
                    Topic.LATENCY,
                    Grade.OK,
                    text,
                    median >= FAR_NANOS && revalidation != Revalidation.NEVER
                            ? "if the files never change, --ttl forever spares that for all that is cached"
                            : "");
        }
    }

    void throughput(SeenFile file, boolean hasRanges) throws IOException {
        long size = file.sizeBytes();
        if (size < MIB) {
            results.skip(
                    Topic.THROUGHPUT,
                    file.path() + " has only " + Sizes.format(size),
                    "name a file of 1 MiB or more with --sample");
            return;
        }
        long alone = rate(file, 0, Math.min(size, ALONE_BYTES_MAX), 1);
        long best = alone;
        String text = Sizes.format(alone) + "/s with one request";
        long length = Math.min(size, TOGETHER_BYTES_MAX);
        int connections = (int) Math.min(Math.min(CONNECTIONS_MAX, limits.connections()), length / MIB);
        if (hasRanges && connections > 1) {
            long together = rate(file, size - length, length, connections);
            best = Math.max(alone, together);
            text += ", " + Sizes.format(together) + "/s with " + connections + " at once";
        }
        if (limits.bytesPerSecond() != Limits.ANY_BANDWIDTH) {
            results.ok(Topic.THROUGHPUT, text + ", within --bandwidth " + Sizes.format(limits.bytesPerSecond()));
        } else if (best < MIB) {
            results.warn(Topic.THROUGHPUT, text, "raise --timeout, and run 'larder warm' well before a job");
        } else {
            results.ok(Topic.THROUGHPUT, text);
        }
    }

    /** Bytes a second, with the wait for the first byte included. */
    private long rate(SeenFile file, long offset, long length, int connections) throws IOException {
        long start = probe.nanos();
        List<Future<Long>> reads = new ArrayList<>();
        for (int i = 0; i < connections; i++) {
            Range range = new Range(offset + i * (length / connections), length / connections);
            reads.add(TimeLimit.start(() -> drain(file, range, start)));
        }
        long bytes = 0;
        for (Future<Long> read : reads) {
            bytes += timeLimit.await(read);
        }
        return (long) (bytes * 1e9 / Math.max(1, probe.nanos() - start));
    }

    private long drain(SeenFile file, Range range, long startNanos) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(MIB);
        long bytes = 0;
        try (Download download = probe.download(file, range)) {
            do {
                download.read(buffer.clear().limit((int) Math.min(MIB, range.length() - bytes)));
                bytes += buffer.position();
            } while (bytes < range.length() && probe.nanos() - startNanos < MEASURING_NANOS_MAX);
        }
        return bytes;
    }
}
