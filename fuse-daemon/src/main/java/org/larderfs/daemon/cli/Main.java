package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import org.larderfs.daemon.config.Spelling;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.service.Background;
import org.larderfs.daemon.service.CompilerDirectives;
import org.larderfs.daemon.service.NativeLibraries;
import org.larderfs.daemon.service.NativePreload;
import org.larderfs.daemon.service.Succession;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.ParameterException;
import picocli.CommandLine.UnmatchedArgumentException;

/** The {@code larder} program. */
public final class Main {
    private Main() {}

    private static Map<String, Supplier<Object>> commands() {
        Map<String, Supplier<Object>> commands = new LinkedHashMap<>();
        commands.put("mount", MountCommand::spec);
        commands.put("unmount", UnmountCommand::new);
        commands.put("restart", RestartCommand::new);
        commands.put("status", StatusCommand::new);
        commands.put("info", InfoCommand::new);
        commands.put("warm", WarmCommand::new);
        commands.put("checksum", ChecksumCommand::new);
        commands.put("evict", EvictCommand::new);
        commands.put("verify", VerifyCommand::new);
        commands.put("refresh", RefreshCommand::new);
        commands.put("profile", ProfileCommand::new);
        commands.put("sync", SyncCommand::new);
        commands.put("unsent", UnsentCommand::new);
        commands.put("doctor", DoctorCommand::spec);
        commands.put("check-config", CheckConfigCommand::new);
        commands.put("help", HelpCommand::new);
        commands.put("prepare", PrepareCommand::new);
        commands.put("mount-helper", MountHelperCommand::new);
        return commands;
    }

    public static void main(String[] given) throws IOException {
        NativeLibraries.locate();
        String[] arguments = exact(given);
        if (arguments.length > 0) {
            arguments[0] = unalias(arguments[0]);
        }
        NativePreload.startFor(List.of(arguments));
        CompilerDirectives.applyInBackground();
        System.exit(execute(arguments));
    }

    private static int execute(String[] arguments) {
        try {
            return commandLine(arguments.length == 0 ? "" : arguments[0]).execute(arguments);
        } catch (LinkageError e) {
            return fail(NativeLibraries.explain(e));
        }
    }

    private static int fail(Exception failure) {
        Succession.reportFailedStart(failure);
        Terminal.problem(Exit.describe(failure));
        return Exit.statusOf(failure);
    }

    /** The name under which a command is listed. */
    static String unalias(String name) {
        return name.equals("umount") ? "unmount" : name;
    }

    static String unknownCommand(String name) {
        return "unknown command '" + name + "'"
                + Spelling.advice(name, commands().keySet(), "see 'larder help'");
    }

    /** Knows only the command of that name if there is one, since describing them all is slow. */
    static CommandLine commandLine(String name) {
        CommandSpec root = CommandSpec.create()
                .name("larder")
                .version("larder " + Main.class.getPackage().getImplementationVersion())
                .mixinStandardHelpOptions(true);
        root.usageMessage()
                .description("Mounts a remote store as local files, and keeps what is read on local disks.")
                .synopsisSubcommandLabel("COMMAND")
                .footer("%n'larder help COMMAND' describes a command.");
        CommandLine line = new CommandLine(root);
        Map<String, Supplier<Object>> commands = commands();
        commands.forEach((key, command) -> {
            if (key.equals(name) || !commands.containsKey(name)) {
                CommandLine sub = new CommandLine(command.get());
                sub.getCommandSpec()
                        .addOption(OptionSpec.builder("-h", "--help")
                                .usageHelp(true)
                                .description("Show this help.")
                                .build())
                        .usageMessage()
                        .sortOptions(false)
                        .abbreviateSynopsis(true)
                        .longOptionsMaxWidth(26);
                line.addSubcommand(key, sub);
            }
        });
        return line.setExpandAtFiles(false)
                .setParameterExceptionHandler((failure, arguments) -> misuse(failure))
                .setExecutionExceptionHandler((failure, command, parsed) -> fail(failure));
    }

    private static int misuse(ParameterException failure) {
        CommandSpec command = failure.getCommandLine().getCommandSpec();
        String help = "see '" + command.qualifiedName() + " --help'";
        String message = String.valueOf(failure.getMessage());
        if (failure instanceof UnmatchedArgumentException unmatched) {
            String word = unmatched.getUnmatched().get(0).split("=", 2)[0];
            if (unmatched.isUnknownOption()) {
                message = "unknown option '" + word + "'"
                        + Spelling.advice(word, command.optionsMap().keySet(), help);
            } else if (command.parent() == null) {
                message = unknownCommand(word);
            } else {
                message = "too many arguments; " + help;
            }
        } else {
            message = (command.parent() == null ? "name a command, such as 'larder mount ORIGIN MOUNTPOINT'" : message)
                    + "; " + help;
        }
        Succession.reportFailedStart(Exit.usage(message));
        Terminal.problem(message);
        return Exit.USAGE;
    }

    /** Restores the bytes of arguments that are not UTF-8. */
    private static String[] exact(String[] arguments) throws IOException {
        if (Arrays.stream(arguments).noneMatch(argument -> argument.contains("\uFFFD"))) {
            return arguments;
        }
        List<String> line = Background.commandLine();
        return line.subList(line.size() - arguments.length, line.size()).toArray(String[]::new);
    }
}
