package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSeconds;
import static org.larderfs.daemon.config.Quantities.formatSize;
import static org.larderfs.daemon.service.Summary.count;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.OpenCounter.OpenCounts;
import org.larderfs.internal.util.Names;
import org.larderfs.stats.Status;

/** A mount's status as lines of text: with block graphics and colour for a terminal, in plain ASCII for a pipe. */
final class StatusView {
    private static final int LABEL_COLUMNS = 10;
    private static final int BAR_COLUMNS = 20;
    private static final String BOLD = "1";
    private static final String RED = "1;31";
    private static final String GREEN = "32";

    private final boolean terminal;
    private final int columns;
    private final List<String> lines = new ArrayList<>();

    StatusView(boolean terminal, int columns) {
        this.terminal = terminal;
        this.columns = columns;
    }

    List<String> render(String mountPoint, Status status, @Nullable OpenCounts opens, @Nullable Throughput throughput) {
        lines.clear();
        lines.add(paint(BOLD, Names.printable(status.origin().url() + " on " + mountPoint)) + ", up "
                + formatSeconds(status.uptimeSeconds()));
        origin(status.origin());
        kernel(opens);
        reads(status.reads());
        damage(status.reads().damaged());
        guesses(status.guesses());
        if (throughput != null) {
            graph("Reading", throughput, StatusView::bytesRead);
            graph("Fetching", throughput, report -> report.origin().bytesFetched());
            if (status.writes().dirtyBytes() + status.writes().bytesUploaded() > 0) {
                graph("Uploading", throughput, report -> report.writes().bytesUploaded());
            }
        }
        status.volumes().forEach(this::volume);
        shared(status.shared());
        jobs(status.jobs());
        writes(status.writes());
        queues(status);
        return List.copyOf(lines);
    }

    private void origin(Status.OriginStatus origin) {
        row(
                "Origin",
                "%s, %s fetched in %s, %,d failed",
                origin.reachable() ? paint(GREEN, "reachable") : paint(RED, "UNREACHABLE"),
                formatSize(origin.bytesFetched()),
                count(origin.requests(), "request"),
                origin.failures());
        if (!origin.lastError().isEmpty()) {
            row("", "%s", Names.printable(origin.lastError()));
        }
    }

    /** An older daemon sends none. */
    private void guesses(Status.@Nullable Guesses guesses) {
        if (guesses != null && guesses.guessedBytes() > 0) {
            row(
                    "Guessed",
                    "%s, of which %s (%.0f%%) read",
                    formatSize(guesses.guessedBytes()),
                    formatSize(guesses.usedBytes()),
                    100.0 * guesses.usedBytes() / guesses.guessedBytes());
        }
    }

    private void kernel(@Nullable OpenCounts opens) {
        if (opens != null && opens.forReading() > 0) {
            double share = (double) opens.fromKernelPages() / opens.forReading();
            row(
                    "In memory",
                    "%s %5.1f%% of %s needed only the kernel's pages",
                    bar(share),
                    100 * share,
                    count(opens.forReading(), "open"));
        }
    }

    private void reads(Status.Reads reads) {
        if (reads.readOps() + reads.readvOps() == 0) {
            row("Hit rate", "no read has reached the cache yet");
            return;
        }
        row(
                "Hit rate",
                "%s %5.1f%% of what the kernel asked for was cached",
                bar(reads.hitRate() / 100),
                reads.hitRate());
        String format = "%,d, %.1f%% hits: %s cached, %s remote";
        row(
                "Reads",
                format,
                reads.readOps(),
                reads.readHitRate(),
                formatSize(reads.cachedBytesRead()),
                formatSize(reads.remoteBytesRead()));
        if (reads.readvOps() > 0) {
            row(
                    "Vectors",
                    format + ", in %,d ranges",
                    reads.readvOps(),
                    reads.readvHitRate(),
                    formatSize(reads.cachedBytesReadv()),
                    formatSize(reads.remoteBytesReadv()),
                    reads.readvChunks());
        }
    }

    private void damage(long pieces) {
        if (pieces > 0) {
            row("Damaged", "%s cached pieces failed their check and were dropped", paint(RED, "" + pieces));
        }
    }

    private void volume(Status.VolumeStatus volume) {
        row(
                "Volume",
                "%s %s of %s, %s evicted",
                bar((double) volume.usedBytes() / Math.max(1, volume.sizeBytes())),
                formatSize(volume.usedBytes()),
                formatSize(volume.sizeBytes()),
                formatSize(volume.evictedBytes()));
        row("", "%s, tier %s", Names.printable(volume.directory()), volume.tier());
        if (!volume.problem().isEmpty()) {
            row("", "%s %s", paint(RED, "LEFT OUT:"), Names.printable(volume.problem()));
        }
    }

    private void shared(Status.SharedStatus shared) {
        if (shared.url().isEmpty()) {
            return;
        }
        row("Shared", "%s", Names.printable(shared.url()));
        row(
                "",
                "%,d hits (%s), %,d misses, %,d damaged",
                shared.hits(),
                formatSize(shared.bytesRead()),
                shared.misses(),
                shared.damaged());
        row(
                "",
                "%,d uploads (%s), %,d queued, %,d dropped",
                shared.uploads(),
                formatSize(shared.bytesUploaded()),
                shared.uploadsQueued(),
                shared.uploadsDropped());
        if (!shared.problem().isEmpty()) {
            row("", "%s %s", paint(RED, "FAILING:"), Names.printable(shared.problem()));
        }
    }

    private void jobs(Status.Jobs jobs) {
        if (jobs.queued() + jobs.fetching() + jobs.checksumming() > 0) {
            row(
                    "Jobs",
                    "%,d queued, %d fetching, %d checksumming: %s to go, ETA %s",
                    jobs.queued(),
                    jobs.fetching(),
                    jobs.checksumming(),
                    formatSize(jobs.remainingBytes()),
                    formatSeconds((long) Math.ceil(jobs.etaSeconds())));
        }
        for (Status.RunningJob job : jobs.running()) {
            row(
                    "",
                    "%s ETA %s, %s",
                    bar(1 - (double) job.remainingBytes() / Math.max(1, job.sizeBytes())),
                    formatSeconds((long) Math.ceil(job.etaSeconds())),
                    job.path());
        }
        if (jobs.ready() + jobs.failed() + jobs.pinnedFiles() + jobs.reservedBytes() > 0) {
            row(
                    "Precache",
                    "%,d ready, %,d failed, %,d pinned, %s reserved",
                    jobs.ready(),
                    jobs.failed(),
                    jobs.pinnedFiles(),
                    formatSize(jobs.reservedBytes()));
        }
    }

    private void writes(Status.Writes writes) {
        if (writes.mode().equals("read-only") && writes.files() == 0) {
            return;
        }
        row(
                "Dirty",
                "%s %s of %s, in %s",
                bar((double) writes.dirtyBytes() / Math.max(1, writes.dirtyLimitBytes())),
                formatSize(writes.dirtyBytes()),
                formatSize(writes.dirtyLimitBytes()),
                count(writes.files(), "file"));
        row(
                "Uploads",
                "%d running, %,d done (%s), %,d failed, %s",
                writes.uploading(),
                writes.uploads(),
                formatSize(writes.bytesUploaded()),
                writes.failures(),
                count(writes.conflicts(), "conflict"));
        if (writes.refusals() > 0) {
            row("", "%s %s found no room", paint(RED, "FULL:"), count(writes.refusals(), "write"));
        }
        for (Status.Conflict conflict : writes.recentConflicts()) {
            row(
                    "",
                    "%s %s",
                    paint(RED, "CONFLICT:"),
                    Names.printable(conflict.path() + " changed at the origin; ours is " + conflict.keptAs()));
        }
        for (Status.Unsent unsent : writes.problems()) {
            row("", "%s %s", paint(RED, "UNSENT:"), Names.printable(unsent.path() + ": " + unsent.reason()));
        }
    }

    private void queues(Status status) {
        Status.Queues queues = status.queues();
        row(
                "Queues",
                "%d in flight, %d for admission, %d for a block, %d to copy",
                queues.pending(),
                queues.pageQueue(),
                queues.busyQueue(),
                queues.copies());
        row(
                "Overhead",
                "%s of buffers, %s of tracking data",
                formatSize(queues.bufferBytes()),
                formatSize(status.trackingBytes()));
    }

    /** The current rate and its recent history, scaled to the highest rate shown. */
    private void graph(String label, Throughput throughput, ToLongFunction<Status> counter) {
        long[] all = throughput.rates(counter);
        int room = Math.max(10, columns - LABEL_COLUMNS - 32);
        long[] rates = Arrays.copyOfRange(all, Math.max(0, all.length - room), all.length);
        long peak = Arrays.stream(rates).max().orElse(0);
        String levels = terminal ? "▁▂▃▄▅▆▇█" : "_.:-=+*#";
        StringBuilder graph = new StringBuilder();
        for (long rate : rates) {
            graph.append(levels.charAt((int) Math.ceil((levels.length() - 1.0) * rate / Math.max(1, peak))));
        }
        String now = rates.length == 0 ? "-" : formatSize(rates[rates.length - 1]) + "/s";
        row(label, "%-12s %-" + room + "s peak %s/s", now, graph, formatSize(peak));
    }

    private static long bytesRead(Status status) {
        Status.Reads reads = status.reads();
        return reads.cachedBytesRead() + reads.remoteBytesRead() + reads.cachedBytesReadv() + reads.remoteBytesReadv();
    }

    private String bar(double share) {
        int full = (int) Math.round(Math.min(1, Math.max(0, share)) * BAR_COLUMNS);
        return terminal
                ? "█".repeat(full) + "░".repeat(BAR_COLUMNS - full)
                : "[" + "#".repeat(full) + "-".repeat(BAR_COLUMNS - full) + "]";
    }

    private void row(String label, String format, Object... values) {
        lines.add(label + " ".repeat(LABEL_COLUMNS - label.length()) + String.format(Locale.ROOT, format, values));
    }

    private String paint(String style, String text) {
        return terminal && System.getenv("NO_COLOR") == null ? "\033[" + style + "m" + text + "\033[0m" : text;
    }
}
