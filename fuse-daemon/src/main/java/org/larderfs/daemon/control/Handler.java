package org.larderfs.daemon.control;

import java.io.IOException;

/** The daemon's side of a command. Calls run at the same time, each on a thread of its own. */
public interface Handler<A, E> {
    Command<A, E> command();

    /** Returns the command's {@link Exit} status. An exception ends it with its message and the fitting status. */
    int handle(A arguments, Call<E> call) throws IOException, InterruptedException;

    /** The way back to the client. Both methods fail once the client has gone. */
    interface Call<E> {
        void send(E event) throws IOException;

        /** Has the client print one line on standard error; the command goes on. */
        void problem(String message) throws IOException;
    }
}
