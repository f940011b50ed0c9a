package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.control.Exit;
import org.larderfs.internal.util.Names;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(name = "check-config", description = "Check a configuration file, and print it as it was understood.")
final class CheckConfigCommand implements Callable<Integer> {
    @Parameters(paramLabel = "FILE", description = "A file for 'larder mount --config'.")
    String file = "";

    @Override
    public Integer call() throws IOException {
        print(MountConfig.of(List.of(Options.CONFIG.parse("FILE", file, Path.of("")))));
        return Exit.DONE;
    }

    static void print(MountConfig config) {
        config.describe().forEach(line -> System.out.println(Names.printable(line)));
        config.warnings().forEach(warning -> Terminal.problem("warning: " + warning));
    }
}
