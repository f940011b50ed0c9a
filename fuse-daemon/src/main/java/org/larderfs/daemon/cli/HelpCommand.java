package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.Exit;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(name = "help", description = "List the commands, or describe one.")
final class HelpCommand implements Callable<Integer> {
    @Parameters(arity = "0..1", paramLabel = "COMMAND", description = "The command to describe.")
    String name = "";

    @Override
    public Integer call() throws IOException {
        String listed = Main.unalias(name);
        CommandLine larder = Main.commandLine(listed);
        CommandLine described =
                name.isEmpty() ? larder : larder.getSubcommands().get(listed);
        if (described == null) {
            throw Exit.usage(Main.unknownCommand(name));
        }
        described.usage(System.out);
        return Exit.DONE;
    }
}
