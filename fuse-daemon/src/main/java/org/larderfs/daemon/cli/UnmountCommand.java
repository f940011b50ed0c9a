package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.UnmountHandler;
import org.larderfs.daemon.fuse.Unmounter;
import org.larderfs.daemon.service.Summary;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "unmount", description = "Unmount, and wait until the daemon has finished. Also spelled umount.")
final class UnmountCommand implements Callable<Integer> {
    @Parameters(paramLabel = "MOUNTPOINT", description = "A mount; also one whose daemon has died.")
    String mountPoint = "";

    @Option(names = "--force", description = "Even if programs use the mount; they get errors from then on.")
    boolean force;

    @Override
    public Integer call() throws IOException {
        Target target = Target.of(mountPoint);
        Path point = Path.of(target.mount().mountPoint());
        if (!target.paths().get(0).isEmpty()) {
            throw Exit.usage(mountPoint + " is not the mount point; that is " + point);
        }
        if (!ControlClient.isListening(target.mount()) && Unmounter.isDead(point)) {
            ControlClient.removeSocket(target.mount());
            Unmounter.detach(point);
            return Exit.DONE;
        }
        try (ProgressBar bar = new ProgressBar()) {
            return ControlClient.call(
                    target.mount(),
                    UnmountHandler.COMMAND,
                    force,
                    left -> bar.show(Summary.backlog(left)),
                    bar::problem);
        }
    }
}
