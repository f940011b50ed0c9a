package org.larderfs.daemon.control;

import java.io.IOException;

/** Says which process the daemon is, and how many came before it on this mount. */
public record ProcessHandler(int restarts) implements Handler<String, ProcessHandler.DaemonProcess> {
    public record DaemonProcess(long pid, int restarts) {}

    /** The argument is not used. */
    public static final Command<String, DaemonProcess> COMMAND =
            new Command<>("process", String.class, DaemonProcess.class);

    @Override
    public Command<String, DaemonProcess> command() {
        return COMMAND;
    }

    @Override
    public int handle(String unused, Call<DaemonProcess> call) throws IOException {
        call.send(new DaemonProcess(ProcessHandle.current().pid(), restarts));
        return Exit.DONE;
    }
}
