package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.FstabOptions;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.MountOption.Value;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.service.Inheritance;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** What {@code mount.larder} runs, with the arguments that mount(8) gives its helpers. */
@Command(name = "mount-helper", hidden = true, description = "Mount an origin for mount(8).")
final class MountHelperCommand implements Callable<Integer> {
    @Parameters(index = "0", paramLabel = "ORIGIN")
    String origin = "";

    @Parameters(index = "1", paramLabel = "MOUNTPOINT")
    String mountPoint = "";

    @Option(names = "-o", paramLabel = "OPTIONS", description = "The options of 'larder mount', joined by commas.")
    List<String> options = new ArrayList<>();

    @Option(names = "-s", description = "Pass over unknown options.")
    boolean sloppy;

    @Option(names = "-f", description = "Check the options, but do not mount.")
    boolean fake;

    @Option(names = "-v", description = "Print the options as they were understood.")
    boolean verbose;

    /** mount(8) passes this on; Larder never writes /etc/mtab anyway. */
    @Option(names = "-n", hidden = true)
    boolean noMtab;

    @Override
    public Integer call() throws IOException, InterruptedException {
        Path here = Inheritance.workingDirectory();
        List<Value<?>> values = FstabOptions.parse(String.join(",", options), sloppy);
        values.add(Options.ORIGIN.parse("origin", origin, here));
        values.add(Options.MOUNT_POINT.parse("mountpoint", mountPoint, here));
        MountConfig config = MountConfig.of(values);
        if (verbose) {
            CheckConfigCommand.print(config);
        }
        return fake ? Exit.DONE : MountCommand.mount(config, true);
    }
}
