package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.daemon.fuse.FuseMount;

/** Forgets attributes and listings. */
public record RefreshHandler(FuseMount mount) implements Handler<RefreshHandler.Arguments, Void> {
    public record Arguments(List<String> paths) {}

    public static final Command<Arguments, Void> COMMAND = new Command<>("refresh", Arguments.class, Void.class);

    @Override
    public Command<Arguments, Void> command() {
        return COMMAND;
    }

    @Override
    public int handle(Arguments arguments, Call<Void> call) throws IOException {
        for (String path : arguments.paths()) {
            mount.refresh(path);
        }
        return Exit.DONE;
    }
}
