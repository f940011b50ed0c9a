package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.daemon.config.FstabOptions;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.MountOption;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.service.Inheritance;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Model.PositionalParamSpec;

/** The arguments that describe a mount, for each command that takes them. The flags are made from {@link Options}. */
final class MountArguments {
    private MountArguments() {}

    /** @param showFlags whether the command's help lists the flags */
    static void addTo(CommandSpec spec, String mountPointHelp, boolean showFlags) {
        spec.parser().overwrittenOptionsAllowed(true);
        spec.addPositional(positional(
                0,
                Options.ORIGIN,
                "A directory, or a file, http(s), dav(s), s3 or root(s) URL. Optional with --config."));
        spec.addPositional(positional(1, Options.MOUNT_POINT, mountPointHelp));
        for (MountOption<?> option : Options.FLAGS) {
            OptionSpec.Builder flag = OptionSpec.builder("--" + option.name())
                    .userObject(option)
                    .hidden(!showFlags)
                    .description(option.help().replace("%", "%%"));
            if (option.isSwitch()) {
                flag.type(boolean.class);
            } else {
                flag.type(String.class).paramLabel(option.label());
            }
            spec.addOption(flag.build());
        }
        spec.addOption(OptionSpec.builder("-o")
                .type(List.class)
                .auxiliaryTypes(String.class)
                .paramLabel("OPTIONS")
                .hidden(!showFlags)
                .description("The options above as fstab has them, like allow_other,cache-size=50G. Flags win.")
                .build());
    }

    /** What the command line gave. */
    static MountConfig configOf(CommandSpec spec, FstabOptions.ConfigMaker maker) throws IOException {
        String fstab = String.join(",", spec.findOption("-o").originalStringValues());
        return FstabOptions.withFlags(fstab, valuesOf(spec), Inheritance.workingDirectory(), maker);
    }

    private static List<MountOption.Value<?>> valuesOf(CommandSpec spec) throws IOException {
        List<MountOption.Value<?>> values = new ArrayList<>();
        for (ArgSpec argument : spec.args()) {
            if (argument.userObject() instanceof MountOption<?> option) {
                String where = argument.isOption() ? "--" + option.name() : option.name();
                for (String text : argument.originalStringValues()) {
                    values.add(option.parse(where, text, Inheritance.workingDirectory()));
                }
            }
        }
        return values;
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
