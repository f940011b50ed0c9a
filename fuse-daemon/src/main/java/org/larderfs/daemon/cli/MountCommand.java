package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.MountOption;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.service.Background;
import org.larderfs.daemon.service.Daemon;
import org.larderfs.daemon.service.Inheritance;
import org.larderfs.daemon.service.Supervisor;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Model.PositionalParamSpec;

/** {@code larder mount}. Its flags are made from {@link Options}. */
final class MountCommand implements Callable<Integer> {
    private final CommandSpec spec = CommandSpec.wrapWithoutInspection(this);

    private MountCommand() {}

    static CommandSpec spec() {
        CommandSpec spec = new MountCommand().spec.name("mount");
        spec.parser().overwrittenOptionsAllowed(true);
        spec.usageMessage()
                .description(
                        "Mount an origin.",
                        "Sizes are like 512MiB, 10G or 1.5TB; durations like 500ms, 90s, 12h or '2 weeks'.");
        spec.addPositional(positional(
                0,
                Options.ORIGIN,
                "A directory, or a file, http(s), dav(s), s3 or root(s) URL. Optional with --config."));
        spec.addPositional(positional(1, Options.MOUNT_POINT, "The directory to mount on. Optional with --config."));
        for (MountOption<?> option : Options.FLAGS) {
            OptionSpec.Builder flag = OptionSpec.builder("--" + option.name())
                    .userObject(option)
                    .description(option.help().replace("%", "%%"));
            if (option.isSwitch()) {
                flag.type(boolean.class);
            } else {
                flag.type(String.class).paramLabel(option.label());
            }
            spec.addOption(flag.build());
        }
        return spec;
    }

    @Override
    public Integer call() throws IOException, InterruptedException {
        List<MountOption.Value<?>> values = new ArrayList<>();
        for (ArgSpec argument : spec.args()) {
            if (argument.userObject() instanceof MountOption<?> option) {
                String where = argument.isOption() ? "--" + option.name() : option.name();
                for (String text : argument.originalStringValues()) {
                    values.add(option.parse(where, text, Inheritance.workingDirectory()));
                }
            }
        }
        MountConfig config = MountConfig.of(values);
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

    private static PositionalParamSpec positional(int index, MountOption<?> option, String help) {
        return PositionalParamSpec.builder()
                .index(Integer.toString(index))
                .arity("0..1")
                .type(String.class)
                .paramLabel(option.label())
                .userObject(option)
                .description(help)
                .build();
    }
}
