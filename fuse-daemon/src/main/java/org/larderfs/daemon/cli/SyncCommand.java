package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.daemon.service.Summary;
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
        bar.show(Summary.backlog(left));
    }
}
