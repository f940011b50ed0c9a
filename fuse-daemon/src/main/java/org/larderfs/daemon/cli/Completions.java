package org.larderfs.daemon.cli;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import picocli.CommandLine;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;
import picocli.CommandLine.Model.PositionalParamSpec;

/**
 * Writes the completion for zsh and fish from the commands themselves. What a value completes to follows from the label
 * that the help gives it: {@code back|through} offers those words, {@code FILE} files, and so on.
 */
final class Completions {
    private static final Pattern WORDS = Pattern.compile("[a-z]+(\\|[a-z]+)+");
    private static final Pattern FILES = Pattern.compile("FILE|PATH");
    private static final Pattern DIRECTORIES = Pattern.compile("\\bDIR\\b|MOUNTPOINT|ORIGIN");

    private enum Offer {
        WORDS,
        COMMANDS,
        FILES,
        DIRECTORIES,
        NOTHING
    }

    private final CommandSpec root;

    /** An alias has an entry of its own. */
    private final List<Map.Entry<String, CommandSpec>> commands;

    Completions(CommandLine larder) {
        root = larder.getCommandSpec();
        commands = larder.getSubcommands().entrySet().stream()
                .map(command -> Map.entry(command.getKey(), command.getValue().getCommandSpec()))
                .filter(command -> !command.getValue().usageMessage().hidden())
                .toList();
    }

    String zsh() {
        StringBuilder names = new StringBuilder();
        StringBuilder cases = new StringBuilder();
        for (Map.Entry<String, CommandSpec> command : commands) {
            CommandSpec spec = command.getValue();
            names.append("    " + zshWord(command.getKey() + ":" + summary(spec)) + "\n");
            cases.append(command.getKey() + ")\n    _arguments -S" + zshArguments(spec) + "\n    ;;\n");
        }
        return """
                #compdef larder

                local curcontext=$curcontext state line
                local -A opt_args
                local -a larder_commands=(
                %s)

                _arguments -C%s \\
                        '1:command:{_describe command larder_commands}' '*::argument:->argument' && return
                [[ $state == argument ]] || return

                case $words[1] in
                %sesac
                """.formatted(names, zshArguments(root), cases);
    }

    String fish() {
        StringBuilder script = new StringBuilder("""
                # Whether the line is of this command and, if more is given, has none of those words after it.
                function __larder_runs
                    set -l words (commandline -opc)
                    test "$words[2]" = $argv[1]; or return 1
                    for word in $argv[2..]
                        contains -- $word $words[3..]; and return 1
                    end
                    return 0
                end

                complete -c larder -f
                """);
        String first = "complete -c larder -n __fish_use_subcommand";
        options(root).forEach(option -> script.append(first + fishOption(option)));
        for (Map.Entry<String, CommandSpec> command : commands) {
            String name = command.getKey();
            script.append("\n" + first + " -a " + name + " -d " + fishWord(summary(command.getValue())) + "\n");
            for (PositionalParamSpec argument : command.getValue().positionalParameters()) {
                String given = offer(argument) == Offer.WORDS ? " " + words(argument) : "";
                script.append(fishWhen(name + given) + fishValues(argument) + "\n");
            }
            options(command.getValue()).forEach(option -> script.append(fishWhen(name) + fishOption(option)));
        }
        return script.toString();
    }

    private String zshArguments(CommandSpec command) {
        List<String> specs = new ArrayList<>();
        for (OptionSpec option : options(command)) {
            String help = "[" + summary(option.description()).replaceAll("[\\[\\]\\\\]", "\\\\$0") + "]";
            for (String name : option.names()) {
                // The star lets an option be given again, as --volume is.
                String joint = name.startsWith("--") ? "=" : "+";
                specs.add(takesValue(option) ? "*" + name + joint + help + zshValues(option) : name + help);
            }
        }
        for (PositionalParamSpec argument : command.positionalParameters()) {
            specs.add((argument.isMultiValue() ? "*" : "") + zshValues(argument));
        }
        return String.join(
                "", specs.stream().map(spec -> " \\\n        " + zshWord(spec)).toList());
    }

    private String zshValues(ArgSpec argument) {
        return ":" + argument.paramLabel().replace(":", "\\:") + ":"
                + switch (offer(argument)) {
                    case WORDS, COMMANDS -> "(" + words(argument) + ")";
                    case FILES -> "_files";
                    case DIRECTORIES -> "_files -/";
                    case NOTHING -> " ";
                };
    }

    private static String fishWhen(String condition) {
        return "complete -c larder -n '__larder_runs " + condition + "'";
    }

    private String fishOption(OptionSpec option) {
        StringBuilder flags = new StringBuilder();
        for (String name : option.names()) {
            flags.append(name.startsWith("--") ? " -l " + name.substring(2) : " -s " + name.substring(1));
        }
        return flags + (takesValue(option) ? " -r" + fishValues(option) : "") + " -d "
                + fishWord(summary(option.description())) + "\n";
    }

    private String fishValues(ArgSpec argument) {
        return switch (offer(argument)) {
            case WORDS, COMMANDS -> " -f -a " + fishWord(words(argument));
            case FILES -> " -F";
            case DIRECTORIES -> " -f -a '(__fish_complete_directories)'";
            case NOTHING -> " -f";
        };
    }

    private static Offer offer(ArgSpec argument) {
        String label = argument.paramLabel();
        if (WORDS.matcher(label).matches()) {
            return Offer.WORDS;
        }
        if (label.equals("COMMAND")) {
            return Offer.COMMANDS;
        }
        if (FILES.matcher(label).find()) {
            return Offer.FILES;
        }
        return DIRECTORIES.matcher(label).find() ? Offer.DIRECTORIES : Offer.NOTHING;
    }

    private String words(ArgSpec argument) {
        return offer(argument) == Offer.COMMANDS
                ? String.join(" ", commands.stream().map(Map.Entry::getKey).toList())
                : argument.paramLabel().replace('|', ' ');
    }

    private static List<OptionSpec> options(CommandSpec command) {
        return command.options().stream().filter(option -> !option.hidden()).toList();
    }

    private static boolean takesValue(OptionSpec option) {
        return !option.typeInfo().isBoolean();
    }

    private static String summary(CommandSpec command) {
        return summary(command.usageMessage().description());
    }

    /** The first sentence, without its full stop. */
    private static String summary(String... description) {
        return String.join(" ", description)
                .replace("%%", "%")
                .replace("%n", " ")
                .replaceFirst("(?<!\\.)\\.( .*)?$", "");
    }

    private static String zshWord(String text) {
        return "'" + text.replace("'", "'\\''") + "'";
    }

    private static String fishWord(String text) {
        return "'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'";
    }
}
