package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.model.LarderException;
import org.larderfs.stats.PathReport;

/** Says what is cached of each path. One that fails does not hide the others. */
public record InfoHandler(Larder larder) implements Handler<InfoHandler.InfoArguments, PathReport> {
    public record InfoArguments(List<String> paths) {}

    public static final Command<InfoArguments, PathReport> COMMAND =
            new Command<>("info", InfoArguments.class, PathReport.class);

    @Override
    public Command<InfoArguments, PathReport> command() {
        return COMMAND;
    }

    @Override
    public int handle(InfoArguments arguments, Call<PathReport> call) throws IOException {
        int status = Exit.DONE;
        for (String path : arguments.paths()) {
            try {
                call.send(larder.precache().info(path));
            } catch (LarderException e) {
                call.problem(Exit.describe(e));
                status = Exit.FAILED;
            }
        }
        return status;
    }
}
