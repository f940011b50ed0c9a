package org.larderfs.daemon.control;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.stats.Status;

/** Sends the cache's status once. */
public record StatusHandler(Larder larder) implements Handler<String, Status> {
    /** The argument is not used. */
    public static final Command<String, Status> COMMAND = new Command<>("status", String.class, Status.class);

    @Override
    public Command<String, Status> command() {
        return COMMAND;
    }

    @Override
    public int handle(String unused, Call<Status> call) throws IOException {
        call.send(larder.status());
        return Exit.DONE;
    }
}
