package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSeconds;
import static org.larderfs.daemon.config.Quantities.formatSize;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.ReplayHandler;
import org.larderfs.model.FileRanges;
import org.larderfs.model.UsedName;
import org.larderfs.stats.ReplayProgress;

/** Runs the replay of a profile and shows how it goes. */
final class ReplayView {
    private final boolean json;
    private @Nullable ReplayProgress last;

    ReplayView(boolean json) {
        this.json = json;
    }

    int run(Target target, ProfileFormat.Profile profile) throws IOException {
        // A bind mount may start below the origin's root.
        String root = target.mount().root().replaceFirst("(?<!/)$", "/");
        ReplayHandler.ReplayArguments arguments = new ReplayHandler.ReplayArguments(
                profile.files().stream()
                        .map(file -> new FileRanges(root + file.path(), file.ranges()))
                        .toList(),
                profile.names().stream()
                        .map(name -> new UsedName(root + name.path(), name.use()))
                        .toList());
        int status;
        try (ProgressBar bar = new ProgressBar()) {
            status = ControlClient.call(
                    target.mount(), ReplayHandler.COMMAND, arguments, report -> show(bar, report), bar::problem);
        }
        if (status == Exit.DONE && !json && last != null) {
            System.out.println(
                    "The profile is ready: " + formatSize(last.bytes()) + " of " + WarmView.files(last.files()));
        }
        return status;
    }

    private void show(ProgressBar bar, ReplayProgress report) throws IOException {
        last = report;
        if (json) {
            System.out.println(Json.write(report));
            return;
        }
        bar.show(
                report.bytesDone(),
                report.bytes(),
                formatSize(report.bytes() - report.bytesDone()) + " to go, ETA "
                        + (report.etaSeconds() < 0 ? "unknown" : formatSeconds(report.etaSeconds())) + ", "
                        + report.filesDone() + " of " + WarmView.files(report.files()));
    }
}
