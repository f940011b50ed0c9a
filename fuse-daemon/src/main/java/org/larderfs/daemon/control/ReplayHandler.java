package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.model.FileRanges;
import org.larderfs.model.UsedName;
import org.larderfs.stats.ReplayProgress;

/** Fetches the ranges of a profile. The replay stops when the client goes. */
public record ReplayHandler(Larder larder) implements Handler<ReplayHandler.ReplayArguments, ReplayProgress> {
    /** An older command sends no names. */
    public record ReplayArguments(
            List<FileRanges> profile, @Nullable List<UsedName> names) {}

    public static final Command<ReplayArguments, ReplayProgress> COMMAND =
            new Command<>("replay", ReplayArguments.class, ReplayProgress.class);

    @Override
    public Command<ReplayArguments, ReplayProgress> command() {
        return COMMAND;
    }

    @Override
    public int handle(ReplayArguments arguments, Call<ReplayProgress> call) throws IOException {
        List<String> problems = larder.replay(
                Objects.requireNonNullElse(arguments.names(), List.of()), arguments.profile(), call::send);
        for (String line : problems) {
            call.problem(line);
        }
        return problems.isEmpty() ? Exit.DONE : Exit.FAILED;
    }
}
