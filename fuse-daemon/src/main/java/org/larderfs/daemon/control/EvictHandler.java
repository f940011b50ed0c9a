package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.stats.Tally;

/** Unpins, and drops clean data. */
public record EvictHandler(Larder larder) implements Handler<EvictHandler.Arguments, Tally> {
    public record Arguments(List<String> paths) {}

    public static final Command<Arguments, Tally> COMMAND = new Command<>("evict", Arguments.class, Tally.class);

    @Override
    public Command<Arguments, Tally> command() {
        return COMMAND;
    }

    @Override
    public int handle(Arguments arguments, Call<Tally> call) throws IOException {
        Tally total = Tally.NONE;
        for (String path : arguments.paths()) {
            total = total.plus(larder.precache().evict(path));
        }
        call.send(total);
        return Exit.DONE;
    }
}
