package org.larderfs.daemon.control;

import java.io.IOException;

/** Unmounts, and waits until the daemon has released its cache. Its events say what the stop is waiting for. */
public record UnmountHandler(Stoppable daemon) implements Handler<Boolean, String> {
    /** The argument says whether to unmount even if the mount is in use. */
    public static final Command<Boolean, String> COMMAND = new Command<>("unmount", Boolean.class, String.class);

    /** What this needs of the daemon. */
    public interface Stoppable {
        int unmount(boolean evenIfBusy, Call<String> progress) throws IOException, InterruptedException;
    }

    @Override
    public Command<Boolean, String> command() {
        return COMMAND;
    }

    @Override
    public int handle(Boolean evenIfBusy, Call<String> call) throws IOException, InterruptedException {
        return daemon.unmount(evenIfBusy, call);
    }
}
