package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSize;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.StatusHandler;
import org.larderfs.daemon.control.VerifyHandler;
import org.larderfs.stats.Tally;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "verify", description = "Check every cached byte, and drop what is damaged.")
final class VerifyCommand implements Callable<Integer> {
    @Parameters(paramLabel = "MOUNTPOINT", description = "The mount, or any path in it.")
    String mountPoint = "";

    @Option(names = "--json", description = "Print the result as a line of JSON.")
    boolean json;

    private Tally checked = Tally.NONE;

    @Override
    public Integer call() throws IOException {
        Target target = Target.of(mountPoint);
        long[] usedBytes = {0};
        int status = target.call(
                StatusHandler.COMMAND,
                "",
                report -> report.volumes().forEach(volume -> usedBytes[0] += volume.usedBytes()));
        if (status != Exit.DONE) {
            return status;
        }
        try (ProgressBar bar = new ProgressBar()) {
            status = ControlClient.call(
                    target.mount(),
                    VerifyHandler.COMMAND,
                    "",
                    soFar -> {
                        checked = soFar;
                        bar.show(soFar.bytes(), usedBytes[0], formatSize(soFar.bytes()) + " checked");
                    },
                    bar::problem);
        }
        if (status == Exit.DONE) {
            System.out.println(json ? Json.write(checked) : summary());
        }
        return status;
    }

    private String summary() {
        String found = checked.damaged() == 0
                ? "nothing is damaged"
                : "dropped " + checked.damaged() + (checked.damaged() == 1 ? " damaged piece" : " damaged pieces");
        return "Checked " + formatSize(checked.bytes()) + " of " + WarmView.files(checked.files()) + ": " + found;
    }
}
