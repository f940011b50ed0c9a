package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.stats.Tally;

/** Unpins, and drops clean data, the kernel's pages of it included. */
public record EvictHandler(Larder larder, FuseMount mount) implements Handler<EvictHandler.EvictArguments, Tally> {
    public record EvictArguments(List<String> paths) {}

    public static final Command<EvictArguments, Tally> COMMAND =
            new Command<>("evict", EvictArguments.class, Tally.class);

    @Override
    public Command<EvictArguments, Tally> command() {
        return COMMAND;
    }

    @Override
    public int handle(EvictArguments arguments, Call<Tally> call) throws IOException {
        Tally total = Tally.NONE;
        for (String path : arguments.paths()) {
            total = total.plus(larder.precache().evict(path));
            mount.dropPages(path);
        }
        call.send(total);
        return Exit.DONE;
    }
}
