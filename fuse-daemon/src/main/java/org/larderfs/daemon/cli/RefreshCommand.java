package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.RefreshHandler;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(name = "refresh", description = "Forget attributes and listings now, so that their next use asks the origin.")
final class RefreshCommand implements Callable<Integer> {
    @Parameters(arity = "1..*", paramLabel = "PATH", description = "A file, or a directory with all below it.")
    List<String> paths = new ArrayList<>();

    @Override
    public Integer call() throws IOException {
        return Target.forEach(
                paths,
                target -> target.call(
                        RefreshHandler.COMMAND, new RefreshHandler.RefreshArguments(target.paths()), none -> {}));
    }
}
