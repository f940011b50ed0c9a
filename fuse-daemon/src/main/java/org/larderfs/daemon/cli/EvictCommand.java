package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSize;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.EvictHandler;
import org.larderfs.daemon.control.Json;
import org.larderfs.stats.Tally;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "evict", description = "Unpin files and trees, cancel their warms, and drop their clean data.")
final class EvictCommand implements Callable<Integer> {
    @Parameters(arity = "1..*", paramLabel = "PATH", description = "A file, or a directory with all below it.")
    List<String> paths = new ArrayList<>();

    @Option(names = "--json", description = "Print a line of JSON for each mount.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        return Target.forEach(
                paths,
                target -> target.call(
                        EvictHandler.COMMAND, new EvictHandler.EvictArguments(target.paths()), this::print));
    }

    private void print(Tally dropped) throws IOException {
        System.out.println(
                json
                        ? Json.write(dropped)
                        : "Dropped " + formatSize(dropped.bytes()) + " of " + WarmView.files(dropped.files()));
    }
}
