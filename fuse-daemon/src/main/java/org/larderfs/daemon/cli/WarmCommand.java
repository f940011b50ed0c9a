package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.WarmHandler;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "warm", description = "Fetch files and trees into the cache, and verify them.")
final class WarmCommand implements Callable<Integer> {
    @Parameters(arity = "1..*", paramLabel = "PATH", description = "A file, or a directory with all below it.")
    List<String> paths = new ArrayList<>();

    @Option(names = "--no-wait", description = "Queue the work, print the ETA, and exit with 75 unless all is ready.")
    boolean noWait;

    @Option(names = "--force", description = "Ask the origin for changes now, whatever the TTL says.")
    boolean force;

    @Option(names = "--pin", description = "Keep the files, and follow their changes, until 'larder evict'.")
    boolean pin;

    @Option(
            names = "--profile",
            paramLabel = "FILE",
            description = "Fetch only the ranges in this output of 'larder profile'. PATH is then the mount point.")
    @Nullable
    Path profile;

    @Option(names = "--json", description = "Print the progress as lines of JSON, the last when the command ends.")
    boolean json;

    @Override
    public Integer call() throws IOException {
        if (profile != null) {
            if (noWait || force || pin || paths.size() > 1) {
                throw Exit.usage("--profile takes one mount point, and none of --no-wait, --force and --pin");
            }
            return new ReplayView(json).run(Target.of(paths.get(0)), ProfileFormat.read(profile));
        }
        return Target.forEach(paths, target -> {
            WarmView view = new WarmView(json);
            int status = view.run(target, new WarmHandler.WarmArguments(target.paths(), force, pin, noWait));
            view.summary(pin).ifPresent(System.out::println);
            return status;
        });
    }
}
