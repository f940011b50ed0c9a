package org.larderfs.daemon.control;

import java.io.IOException;

/** Replaces the daemon. It ends when the new one has the cache, a moment before that one answers. */
public record RestartHandler(Replaceable daemon) implements Handler<String, Void> {
    /** The argument is not used. */
    public static final Command<String, Void> COMMAND = new Command<>("restart", String.class, Void.class);

    /** What this needs of the daemon. */
    public interface Replaceable {
        /** After a failure the daemon goes on as before. */
        void restart() throws IOException, InterruptedException;
    }

    @Override
    public Command<String, Void> command() {
        return COMMAND;
    }

    @Override
    public int handle(String unused, Call<Void> call) throws IOException, InterruptedException {
        daemon.restart();
        return Exit.DONE;
    }
}
