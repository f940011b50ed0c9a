package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.larderfs.Larder;
import org.larderfs.stats.Tally;

/** Checks every cached byte. The last event is the result. */
public record VerifyHandler(Larder larder) implements Handler<String, Tally> {
    public static final Command<String, Tally> COMMAND = new Command<>("verify", String.class, Tally.class);

    private static final long REPORT_NANOS = TimeUnit.MILLISECONDS.toNanos(250);

    @Override
    public Command<String, Tally> command() {
        return COMMAND;
    }

    @Override
    public int handle(String unused, Call<Tally> call) throws IOException {
        long[] sentNanos = {System.nanoTime()};
        call.send(larder.precache().verify(soFar -> {
            if (System.nanoTime() - sentNanos[0] > REPORT_NANOS) {
                sentNanos[0] = System.nanoTime();
                call.send(soFar);
            }
        }));
        return Exit.DONE;
    }
}
