package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.stats.Backlog;

/** Waits for uploads and tier copies. */
public record SyncHandler(Larder larder) implements Handler<String, Backlog> {
    public static final Command<String, Backlog> COMMAND = new Command<>("sync", String.class, Backlog.class);

    @Override
    public Command<String, Backlog> command() {
        return COMMAND;
    }

    @Override
    public int handle(String none, Call<Backlog> call) throws IOException {
        List<String> unsent = larder.sync(call::send);
        for (String line : unsent) {
            call.problem(line);
        }
        return unsent.isEmpty() ? Exit.DONE : Exit.FAILED;
    }
}
