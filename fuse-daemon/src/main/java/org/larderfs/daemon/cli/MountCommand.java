package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.service.Background;
import org.larderfs.daemon.service.Daemon;
import org.larderfs.daemon.service.Inheritance;
import org.larderfs.daemon.service.Supervisor;
import picocli.CommandLine.Model.CommandSpec;

/** {@code larder mount}. */
final class MountCommand implements Callable<Integer> {
    private final CommandSpec spec = CommandSpec.wrapWithoutInspection(this);

    private MountCommand() {}

    static CommandSpec spec() {
        CommandSpec spec = new MountCommand().spec.name("mount");
        spec.usageMessage()
                .description(
                        "Mount an origin.",
                        "Sizes are like 512MiB, 10G or 1.5TB; durations like 500ms, 90s, 12h or '2 weeks'.");
        MountArguments.addTo(spec, "The directory to mount on. Optional with --config.", true);
        return spec;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        MountConfig config = MountArguments.configOf(spec, MountConfig::of);
        return mount(config, config.daemon());
    }

    static int mount(MountConfig config, boolean inBackground) throws IOException, InterruptedException {
        if (Inheritance.isChildOfLarder()) {
            return Daemon.run(config);
        }
        if (inBackground && !Background.isChild()) {
            return Background.start();
        }
        return config.supervised() ? Supervisor.run(config) : Daemon.run(config);
    }
}
