package org.larderfs.daemon.control;

import java.io.IOException;
import org.larderfs.stats.Backlog;

/** Unmounts, and waits until the daemon has released its cache. Its events say what the stop is waiting for. */
public record UnmountHandler(Stoppable daemon) implements Handler<Boolean, Backlog> {
    /** The argument says whether to unmount even if the mount is in use. */
    public static final Command<Boolean, Backlog> COMMAND = new Command<>("unmount", Boolean.class, Backlog.class);

    /** What this needs of the daemon. */
    public interface Stoppable {
        int unmount(boolean evenIfBusy, Call<Backlog> progress) throws IOException, InterruptedException;
    }

    @Override
    public Command<Boolean, Backlog> command() {
        return COMMAND;
    }

    @Override
    public int handle(Boolean evenIfBusy, Call<Backlog> call) throws IOException, InterruptedException {
        return daemon.unmount(evenIfBusy, call);
    }
}
