package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSeconds;
import static org.larderfs.daemon.config.Quantities.formatSize;

import java.io.IOException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.WarmHandler;
import org.larderfs.stats.WarmReport;

/** Runs a warm and shows how it goes. */
final class WarmView {
    private final boolean json;
    private @Nullable WarmReport last;

    WarmView(boolean json) {
        this.json = json;
    }

    int run(Target target, WarmHandler.WarmArguments arguments) throws IOException {
        try (ProgressBar bar = new ProgressBar()) {
            bar.show(json ? "" : "Listing...");
            return ControlClient.call(
                    target.mount(),
                    WarmHandler.COMMAND,
                    arguments,
                    report -> show(bar, report),
                    problem -> bar.problem(target.localised(problem)));
        }
    }

    private void show(ProgressBar bar, WarmReport report) throws IOException {
        last = report;
        if (json) {
            System.out.println(Json.write(report));
            return;
        }
        bar.show(
                report.cachedBytes(),
                report.bytes(),
                String.format(
                        Locale.ROOT,
                        "%s, ETA %s, %,d of %s",
                        report.cachedBytes() < report.bytes()
                                ? formatSize(report.bytes() - report.cachedBytes()) + " to go"
                                : "checksumming",
                        formatSeconds((long) Math.ceil(report.etaSeconds())),
                        report.readyFiles(),
                        files(report.files())));
    }

    /** Empty if the warm was refused, or the JSON has said it all. */
    Optional<String> summary(boolean pinned) {
        WarmReport report = last;
        if (report == null || json) {
            return Optional.empty();
        }
        if (!report.finished()) {
            return Optional.of("Queued " + files(report.files()) + ", "
                    + formatSize(report.bytes() - report.cachedBytes()) + " to fetch"
                    + (report.originReachable() ? ": ETA " + eta(report.etaSeconds()) : ""));
        }
        return Optional.of(
                report.failedFiles() > 0
                        ? files(report.readyFiles()) + " ready, " + report.failedFiles() + " failed"
                        : files(report.files()) + " ready" + (pinned ? " and pinned, " : ", ")
                                + formatSize(report.bytes()));
    }

    /** Like {@code 3h 20m (Tue 06:15:00)}. */
    static String eta(double seconds) {
        long whole = (long) Math.ceil(seconds);
        return formatSeconds(whole) + " ("
                + DateTimeFormatter.ofPattern("EEE HH:mm:ss", Locale.ENGLISH)
                        .format(Instant.now().plusSeconds(whole).atZone(ZoneId.systemDefault()))
                + ")";
    }

    static String files(long count) {
        return String.format(Locale.ROOT, count == 1 ? "%d file" : "%,d files", count);
    }
}
