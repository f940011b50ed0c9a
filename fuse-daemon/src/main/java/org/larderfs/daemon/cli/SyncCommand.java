package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.stats.Backlog;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "sync", description = "Wait until uploads and tier copies are done.")
final class SyncCommand implements Callable<Integer> {
    @Parameters(paramLabel = "MOUNTPOINT", description = "The mount, or any path in it.")
    String mountPoint = "";

    @Option(names = "--json", description = "Print what is left as lines of JSON, the last when the wait is over.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        try (ProgressBar bar = new ProgressBar()) {
            return ControlClient.call(
                    Target.of(mountPoint).mount(), SyncHandler.COMMAND, "", left -> show(bar, left), bar::problem);
        }
    }

    private void show(ProgressBar bar, Backlog left) throws IOException {
        if (json) {
            System.out.println(Json.write(left));
            return;
        }
        List<String> parts = new ArrayList<>();
        if (left.files() > 0) {
            parts.add(left.files() + " files to upload (" + Quantities.formatSize(left.dirtyBytes()) + ")");
        }
        if (left.copies() > 0) {
            parts.add(left.copies() + " tier copies");
        }
        if (left.sharedUploads() > 0) {
            parts.add(left.sharedUploads() + " uploads to the shared tier");
        }
        bar.show(parts.isEmpty() ? "" : "Waiting for " + String.join(", ", parts));
    }
}
