package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.daemon.fuse.FuseMount;

/** Forgets attributes and listings. */
public record RefreshHandler(FuseMount mount) implements Handler<RefreshHandler.RefreshArguments, Void> {
    public record RefreshArguments(List<String> paths) {}

    public static final Command<RefreshArguments, Void> COMMAND =
            new Command<>("refresh", RefreshArguments.class, Void.class);

    @Override
    public Command<RefreshArguments, Void> command() {
        return COMMAND;
    }

    @Override
    public int handle(RefreshArguments arguments, Call<Void> call) throws IOException {
        for (String path : arguments.paths()) {
            mount.refresh(path);
        }
        return Exit.DONE;
    }
}
