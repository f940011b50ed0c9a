package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.daemon.fuse.Presentation;

/** Forgets attributes and listings. */
public record RefreshHandler(Larder larder) implements Handler<RefreshHandler.Arguments, Void> {
    public record Arguments(List<String> paths) {}

    public static final Command<Arguments, Void> COMMAND = new Command<>("refresh", Arguments.class, Void.class);

    @Override
    public Command<Arguments, Void> command() {
        return COMMAND;
    }

    @Override
    public int handle(Arguments arguments, Call<Void> call) throws IOException, InterruptedException {
        for (String path : arguments.paths()) {
            larder.refresh(path);
        }
        // Outlast what the kernel remembers. Making it drop those names would drop their pages too.
        Thread.sleep(Presentation.KERNEL_CACHE_MILLIS + 20);
        return Exit.DONE;
    }
}
