package org.larderfs.daemon.control;

import java.io.IOException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.OpenCounter.OpenCounts;

/** Says what the cache's status cannot: which process the daemon is, how many came before it, and what was opened. */
public record ProcessHandler(int restarts, Supplier<OpenCounts> opens)
        implements Handler<String, ProcessHandler.DaemonProcess> {
    /** @param opens null from a daemon of a release that does not count them */
    public record DaemonProcess(
            long pid, int restarts, @Nullable OpenCounts opens) {}

    /** The argument is not used. */
    public static final Command<String, DaemonProcess> COMMAND =
            new Command<>("process", String.class, DaemonProcess.class);

    @Override
    public Command<String, DaemonProcess> command() {
        return COMMAND;
    }

    @Override
    public int handle(String unused, Call<DaemonProcess> call) throws IOException {
        call.send(new DaemonProcess(ProcessHandle.current().pid(), restarts, opens.get()));
        return Exit.DONE;
    }
}
