package org.larderfs.daemon.service;

import java.io.EOFException;
import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.HeldMount;
import org.larderfs.daemon.service.Inheritance.StartedBy;
import org.larderfs.daemon.service.UnixSocket.LinkedChild;
import org.larderfs.daemon.service.UnixSocket.Note;

/**
 * The talk between a daemon and the one that is to replace it. Both may be of different releases.
 *
 * <ol>
 *   <li>The old one starts the new one, and goes on serving.
 *   <li>The new one reads its configuration and the saved state, and says CHECKED.
 *   <li>The old one pauses the mount, saves what is unsynced, closes its cache, and says RELEASED.
 *   <li>The new one opens the cache, and says OPENED.
 *   <li>The old one exits. Only then can it take no more requests, and the new one has the kernel send them again.
 * </ol>
 *
 * Until OPENED the new one can say FAILED, or die. The old one then opens its cache again and goes on.
 */
public final class Succession implements AutoCloseable {
    private static final String CHECKED = "CHECKED";
    private static final String RELEASED = "RELEASED";
    private static final String OPENED = "OPENED";
    private static final String FAILED = "FAILED";
    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final LinkedChild successor;
    private boolean complete;

    private Succession(LinkedChild successor) {
        this.successor = successor;
    }

    /** For the old daemon. */
    static Succession begin(HeldMount mount, ServiceManager manager) throws IOException {
        Map<String, Integer> descriptors = new HashMap<>();
        descriptors.put(ServiceManager.DEVICE, mount.device());
        descriptors.put(ServiceManager.STATE, mount.state());
        UnixSocket supervisor = manager.supervisor();
        if (supervisor != null) {
            descriptors.put(Inheritance.SUPERVISOR, supervisor.descriptor());
        }
        return new Succession(Inheritance.startDaemon(StartedBy.PREDECESSOR, descriptors));
    }

    void awaitChecked() throws IOException, InterruptedException {
        await(CHECKED);
    }

    /** Returns the new daemon's process id once it has the cache. The caller must then exit. */
    long release() throws IOException, InterruptedException {
        successor.socket().send(RELEASED + "=1");
        await(OPENED);
        complete = true;
        return successor.process().pid();
    }

    private void await(String step) throws IOException, InterruptedException {
        Note note;
        try {
            note = successor.socket().receive(PATIENCE);
        } catch (EOFException e) {
            Process process = successor.process();
            String status = process.waitFor(5, TimeUnit.SECONDS) ? " with status " + process.exitValue() : "";
            throw new IOException("the new daemon ended" + status + "; 'larder --version' shows whether it can run", e);
        }
        if (note == null) {
            throw new IOException("the new daemon did not start within " + PATIENCE.toSeconds() + " s");
        }
        if (!note.has(step)) {
            String reason = String.valueOf(note.value(FAILED));
            throw Integer.toString(Exit.USAGE).equals(note.value("STATUS"))
                    ? Exit.usage(reason)
                    : new IOException(reason);
        }
    }

    /** Ends a new daemon that has not taken over. Otherwise the socket stays open, since its end tells of our exit. */
    @Override
    public void close() {
        if (!complete) {
            successor
                    .process()
                    .destroyForcibly()
                    .onExit()
                    .completeOnTimeout(successor.process(), 10, TimeUnit.SECONDS)
                    .join();
            successor.socket().close();
        }
    }

    /** For the new daemon: returns once the cache is free. */
    static void checked(UnixSocket predecessor) throws IOException {
        predecessor.send(CHECKED + "=1");
        Note note = predecessor.receive(PATIENCE.multipliedBy(5));
        if (note == null || !note.has(RELEASED)) {
            throw new IOException("the old daemon did not hand over");
        }
    }

    /** For the new daemon: returns once the old one has gone. */
    static void opened(UnixSocket predecessor) throws IOException {
        predecessor.send(OPENED + "=1");
        try {
            predecessor.receive(PATIENCE);
        } catch (EOFException gone) {
            return;
        }
        throw new IOException("the old daemon did not exit");
    }

    /** Tells a daemon that is waiting to hand over, if there is one, why this one cannot start. */
    public static void reportFailedStart(Throwable failure) {
        UnixSocket predecessor = Inheritance.predecessor();
        if (predecessor != null) {
            predecessor.send(FAILED + "=" + Exit.describe(failure) + "\nSTATUS=" + Exit.statusOf(failure));
        }
    }
}
