package org.larderfs.daemon.metrics;

import io.prometheus.metrics.model.snapshots.ClassicHistogramBuckets;
import io.prometheus.metrics.model.snapshots.CounterSnapshot;
import io.prometheus.metrics.model.snapshots.CounterSnapshot.CounterDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot;
import io.prometheus.metrics.model.snapshots.GaugeSnapshot.GaugeDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot;
import io.prometheus.metrics.model.snapshots.HistogramSnapshot.HistogramDataPointSnapshot;
import io.prometheus.metrics.model.snapshots.Labels;
import io.prometheus.metrics.model.snapshots.MetricSnapshots;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToLongFunction;
import org.larderfs.stats.Status;
import org.larderfs.stats.Status.VolumeStatus;

/** The metrics. Dashboards depend on their names, so they are never renamed. */
final class Metrics {
    private static final String PREFIX = "larder_";

    private final MetricSnapshots.Builder all = MetricSnapshots.builder();

    private Metrics() {}

    static MetricSnapshots of(Status status, boolean healthy, int restarts) {
        Metrics metrics = new Metrics();
        metrics.gauge("healthy", "1 while the cache's threads and tracking data work", plain(healthy ? 1 : 0));
        metrics.gauge("uptime_seconds", "Time since the daemon's start", plain(status.uptimeSeconds()));
        metrics.counter("restarts", "Daemons that have taken this mount over", plain(restarts));
        metrics.gauge("tracking_bytes", "Size of the tracking data", plain(status.trackingBytes()));
        metrics.origin(status.origin());
        metrics.reads(status.reads());
        metrics.guesses(status.guesses());
        metrics.volumes(status.volumes());
        if (!status.shared().url().isEmpty()) {
            metrics.shared(status.shared());
        }
        metrics.jobs(status.jobs());
        metrics.writes(status.writes());
        metrics.queues(status.queues());
        return metrics.all.build();
    }

    private void guesses(Status.Guesses guesses) {
        counter("guessed_bytes", "Bytes fetched before a program asked for them", plain(guesses.guessedBytes()));
        counter("guessed_used_bytes", "Guessed bytes that have been read since", plain(guesses.usedBytes()));
    }

    private void origin(Status.OriginStatus origin) {
        gauge("origin_reachable", "1 while the origin answers", plain(origin.reachable() ? 1 : 0));
        counter("origin_requests", "Requests to the origin", plain(origin.requests()));
        counter("origin_failures", "Requests to the origin that failed", plain(origin.failures()));
        counter("origin_fetched_bytes", "Body bytes, read-ahead and precache included", plain(origin.bytesFetched()));
        histogram("origin_request_duration_seconds", "Time of requests to the origin", origin.latency());
    }

    private void reads(Status.Reads reads) {
        counter(
                "reads",
                "Read operations",
                Map.of(Labels.of("kind", "read"), reads.readOps(), Labels.of("kind", "readv"), reads.readvOps()));
        counter(
                "read_bytes",
                "Bytes that readers got, by where they came from",
                Map.of(
                        Labels.of("kind", "read", "source", "cache"), reads.cachedBytesRead(),
                        Labels.of("kind", "read", "source", "remote"), reads.remoteBytesRead(),
                        Labels.of("kind", "readv", "source", "cache"), reads.cachedBytesReadv(),
                        Labels.of("kind", "readv", "source", "remote"), reads.remoteBytesReadv()));
        counter("damaged", "Cached pieces that failed their check and were dropped", plain(reads.damaged()));
        histogram("read_duration_seconds", "Time of reads", reads.latency());
    }

    private void volumes(List<VolumeStatus> volumes) {
        gauge("volume_size_bytes", "A volume's limit", each(volumes, VolumeStatus::sizeBytes));
        gauge("volume_used_bytes", "What a volume holds", each(volumes, VolumeStatus::usedBytes));
        gauge(
                "volume_up",
                "0 while a volume is left out",
                each(volumes, volume -> volume.problem().isEmpty() ? 1 : 0));
        counter("volume_evicted_bytes", "What was evicted from a volume", each(volumes, VolumeStatus::evictedBytes));
    }

    private void shared(Status.SharedStatus shared) {
        gauge(
                "shared_up",
                "0 while the shared tier is left out or refuses uploads",
                plain(shared.problem().isEmpty() ? 1 : 0));
        counter("shared_hits", "Entries read from the shared tier", plain(shared.hits()));
        counter("shared_misses", "Entries that it lacked", plain(shared.misses()));
        counter("shared_damaged", "Entries of it that failed their check", plain(shared.damaged()));
        counter("shared_read_bytes", "Bytes read from it", plain(shared.bytesRead()));
        counter("shared_uploaded_bytes", "Bytes sent to it", plain(shared.bytesUploaded()));
        counter("shared_uploads_dropped", "Entries that were never sent to it", plain(shared.uploadsDropped()));
        gauge("shared_uploads_queued", "Entries that wait to be sent to it", plain(shared.uploadsQueued()));
    }

    private void jobs(Status.Jobs jobs) {
        gauge(
                "jobs",
                "Files in the precache's queue",
                Map.of(
                        Labels.of("state", "queued"), jobs.queued(),
                        Labels.of("state", "fetching"), (long) jobs.fetching(),
                        Labels.of("state", "checksumming"), (long) jobs.checksumming()));
        counter(
                "jobs_finished",
                "Files that have left it",
                Map.of(Labels.of("result", "ready"), jobs.ready(), Labels.of("result", "failed"), jobs.failed()));
        gauge("jobs_remaining_bytes", "What it has still to fetch", plain(jobs.remainingBytes()));
        gauge("jobs_eta_seconds", "Time until it is empty", plain((long) Math.ceil(jobs.etaSeconds())));
        counter("checksum_mismatches", "Fetches that did not have the origin's checksum", plain(jobs.mismatches()));
        gauge("pinned_files", "Files that are not evicted", plain(jobs.pinnedFiles()));
        gauge("reserved_bytes", "Space held for pins and unfinished jobs", plain(jobs.reservedBytes()));
    }

    private void writes(Status.Writes writes) {
        gauge("dirty_bytes", "Data that the origin lacks", plain(writes.dirtyBytes()));
        gauge("dirty_limit_bytes", "The dirty data at which writers wait", plain(writes.dirtyLimitBytes()));
        gauge("dirty_files", "Files with changes that the origin lacks", plain(writes.files()));
        counter("written_bytes", "What programs wrote", plain(writes.bytesWritten()));
        counter("uploaded_bytes", "What was sent to the origin", plain(writes.bytesUploaded()));
        counter("uploads", "Uploads that succeeded", plain(writes.uploads()));
        counter("upload_failures", "Uploads that failed", plain(writes.failures()));
        counter("write_refusals", "Writes that failed for want of room", plain(writes.refusals()));
        counter("conflicts", "Files that someone else had changed too", plain(writes.conflicts()));
    }

    private void queues(Status.Queues queues) {
        gauge(
                "queue_length",
                "Requests in flight, waiting for admission, waiting for a block, and copies to other tiers",
                Map.of(
                        Labels.of("queue", "pending"), (long) queues.pending(),
                        Labels.of("queue", "page"), (long) queues.pageQueue(),
                        Labels.of("queue", "busy"), (long) queues.busyQueue(),
                        Labels.of("queue", "copies"), (long) queues.copies()));
        gauge("buffer_bytes", "Memory that fetches hold", plain(queues.bufferBytes()));
    }

    private static Map<Labels, Long> plain(long value) {
        return Map.of(Labels.EMPTY, value);
    }

    private static Map<Labels, Long> each(List<VolumeStatus> volumes, ToLongFunction<VolumeStatus> value) {
        Map<Labels, Long> points = new HashMap<>();
        for (VolumeStatus volume : volumes) {
            points.put(Labels.of("volume", volume.directory(), "tier", volume.tier()), value.applyAsLong(volume));
        }
        return points;
    }

    private void gauge(String name, String help, Map<Labels, Long> points) {
        GaugeSnapshot.Builder gauge =
                GaugeSnapshot.builder().name(PREFIX + name).help(help);
        points.forEach((labels, value) -> gauge.dataPoint(
                GaugeDataPointSnapshot.builder().labels(labels).value(value).build()));
        all.metricSnapshot(gauge.build());
    }

    /** The library appends {@code _total}. */
    private void counter(String name, String help, Map<Labels, Long> points) {
        CounterSnapshot.Builder counter =
                CounterSnapshot.builder().name(PREFIX + name).help(help);
        points.forEach((labels, value) -> counter.dataPoint(
                CounterDataPointSnapshot.builder().labels(labels).value(value).build()));
        all.metricSnapshot(counter.build());
    }

    private void histogram(String name, String help, Status.Latency latency) {
        List<Double> bounds = new ArrayList<>(latency.boundsSeconds());
        bounds.add(Double.POSITIVE_INFINITY);
        all.metricSnapshot(HistogramSnapshot.builder()
                .name(PREFIX + name)
                .help(help)
                .dataPoint(HistogramDataPointSnapshot.builder()
                        .classicHistogramBuckets(ClassicHistogramBuckets.of(bounds, latency.counts()))
                        .sum(latency.sumSeconds())
                        .build())
                .build());
    }
}
