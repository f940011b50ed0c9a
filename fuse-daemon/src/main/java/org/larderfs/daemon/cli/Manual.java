package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import picocli.AutoComplete;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** Run by the build: makes larder(1) and the shell completion from the commands themselves. */
public final class Manual {
    private static final String HEAD = """
            .TH LARDER 1 "" Larder
            .SH NAME
            larder \\- mount a remote store as local files, through a cache on local disks
            .SH SYNOPSIS
            .B larder
            .I command
            .RI [ options ]
            .RI [ arguments ]
            .SH COMMANDS
            """;

    private static final String TAIL = """
            .SH EXIT STATUS
            0 done, 1 failed, 2 wrong usage or configuration, 75 accepted but not ready yet.
            .SH ENVIRONMENT
            .TP
            .B JAVA_HOME
            The Java to use, 17 or later. Default: the one on the PATH. The tarball uses its own instead.
            .TP
            .B LARDER_JAVA_OPTS
            Further options for the JVM.
            .SH SEE ALSO
            .BR larder (5),
            .BR mount.larder (8),
            .I /usr/share/doc/larder
            """;

    private Manual() {}

    /** The one argument is the {@code share} directory to write into. */
    public static void main(String[] arguments) throws IOException {
        CommandLine larder = Main.commandLine("");
        StringBuilder page = new StringBuilder(HEAD);
        larder.getSubcommands().values().stream()
                .map(CommandLine::getCommandSpec)
                .distinct()
                .filter(command -> !command.usageMessage().hidden())
                .forEach(command -> describe(command, page));
        write(Path.of(arguments[0], "man/man1"), "larder.1", page + TAIL);
        String bash = AutoComplete.bash("larder", larder).replaceFirst("^#!.*\n", "");
        write(Path.of(arguments[0], "bash-completion/completions"), "larder", bash);
        Completions completions = new Completions(larder);
        write(Path.of(arguments[0], "zsh/site-functions"), "_larder", completions.zsh());
        write(Path.of(arguments[0], "fish/vendor_completions.d"), "larder.fish", completions.fish());
    }

    private static void describe(CommandSpec command, StringBuilder page) {
        page.append(".SS larder ").append(roff(command.name()));
        command.positionalParameters().forEach(argument -> page.append(' ').append(roff(label(argument))));
        page.append('\n').append(roff(command.usageMessage().description())).append('\n');
        for (ArgSpec argument : command.args()) {
            if (!argument.hidden() && !(argument instanceof OptionSpec option && option.usageHelp())) {
                page.append(".TP\n\\fB" + roff(label(argument)) + "\\fR\n" + roff(argument.description()) + "\n");
            }
        }
    }

    private static String label(ArgSpec argument) {
        if (argument instanceof OptionSpec option) {
            return option.longestName() + (option.typeInfo().isBoolean() ? "" : " " + option.paramLabel());
        }
        String label = argument.paramLabel() + (argument.isMultiValue() ? "..." : "");
        return argument.arity().min() == 0 ? "[" + label + "]" : label;
    }

    private static String roff(String... sentences) {
        return "\\&"
                + String.join(" ", sentences)
                        .replace("%%", "%")
                        .replace("%n", " ")
                        .replace("\\", "\\e")
                        .replace("-", "\\-");
    }

    private static void write(Path directory, String name, String text) throws IOException {
        Files.writeString(Files.createDirectories(directory).resolve(name), text);
    }
}
