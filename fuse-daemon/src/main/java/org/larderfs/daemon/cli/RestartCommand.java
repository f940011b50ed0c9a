package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.ProcessHandler.DaemonProcess;
import org.larderfs.daemon.control.RestartHandler;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "restart",
        description =
                "Replace the daemon with the installed version and its current configuration, without unmounting.")
final class RestartCommand implements Callable<Integer> {
    private static final Duration PATIENCE = Duration.ofMinutes(1);

    @Parameters(arity = "0..1", paramLabel = "MOUNTPOINT", description = "A mount under systemd, or with --supervise.")
    @Nullable
    String mountPoint;

    @Option(names = "--config", paramLabel = "FILE", description = "Take the mount point from this configuration file.")
    @Nullable
    String config;

    @Override
    public Integer call() throws IOException {
        Target target = Target.of(mountPoint());
        Optional<DaemonProcess> old = target.process();
        int status = target.call(RestartHandler.COMMAND, "", nothing -> {});
        if (status == Exit.DONE && !Waits.until(Clock.SYSTEM, PATIENCE, () -> isReplaced(target, old))) {
            throw new IOException("the new daemon of " + target.mount().mountPoint() + " does not answer; see its log");
        }
        return status;
    }

    private String mountPoint() throws IOException {
        if (mountPoint != null && config == null) {
            return mountPoint;
        }
        if (mountPoint != null || config == null) {
            throw Exit.usage("name either a mount point or --config FILE; see 'larder restart --help'");
        }
        return MountConfig.of(List.of(
                        Options.CONFIG.parse("--config", config, Path.of("").toAbsolutePath())))
                .mountPoint()
                .toString();
    }

    private static boolean isReplaced(Target target, Optional<DaemonProcess> old) {
        Optional<DaemonProcess> now = target.process();
        return now.isPresent() && !now.equals(old);
    }
}
