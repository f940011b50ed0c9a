package org.larderfs.daemon.service;

import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.HeldMount;
import org.larderfs.internal.util.Names;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Whoever outlives the daemon: systemd, or the {@link Supervisor}. Both are told how things stand as in sd_notify(3),
 * and both keep descriptors for the next daemon. Without either this does nothing.
 */
final class ServiceManager {
    static final String DEVICE = "fuse";
    static final String STATE = "state";

    private static final Logger LOG = LoggerFactory.getLogger(ServiceManager.class);

    private final String systemdSocket = System.getenv().getOrDefault("NOTIFY_SOCKET", "");
    private final @Nullable UnixSocket supervisor;

    ServiceManager(@Nullable UnixSocket supervisor) {
        this.supervisor = supervisor;
    }

    boolean isPresent() {
        return supervisor != null || !systemdSocket.isEmpty();
    }

    @Nullable
    UnixSocket supervisor() {
        return supervisor;
    }

    void ready() {
        send("READY=1");
    }

    void status(String line) {
        send("STATUS=" + Names.printable(line));
    }

    void stopping() {
        send("STOPPING=1");
    }

    /** Asks for at least this much more time for the stop. */
    void extendTimeout(long seconds) {
        send("EXTEND_TIMEOUT_USEC=" + seconds * 1_000_000);
    }

    void alive() {
        send("WATCHDOG=1");
    }

    /** Has these kept open, and given to the next daemon. */
    void hold(HeldMount mount) {
        send("FDSTORE=1\nFDNAME=" + DEVICE, List.of(mount.device()));
        send("FDSTORE=1\nFDNAME=" + STATE, List.of(mount.state()));
    }

    /** From now on the connection ends with this process. */
    void letGo() {
        send("FDSTOREREMOVE=1\nFDNAME=" + DEVICE);
        send("FDSTOREREMOVE=1\nFDNAME=" + STATE);
    }

    /** Another process is the daemon from now on. */
    void succeededBy(long pid) {
        send("MAINPID=" + pid);
    }

    /** After a restart the daemon is not the supervisor's child, which therefore cannot see its status. */
    void exiting(int status) {
        if (supervisor != null) {
            send("EXIT_STATUS=" + status);
        }
    }

    /** How long the manager waits for {@link #alive}, if it watches this process. */
    Optional<Duration> watchdog() {
        String micros = System.getenv().getOrDefault("WATCHDOG_USEC", "");
        return micros.matches("\\d{1,15}") && isOurs("WATCHDOG_PID")
                ? Optional.of(Duration.ofNanos(Long.parseLong(micros) * 1000))
                : Optional.empty();
    }

    /** Whether a variable, which says for which process others are meant, is not set or names this one. */
    static boolean isOurs(String variable) {
        String self = Long.toString(ProcessHandle.current().pid());
        return System.getenv().getOrDefault(variable, self).equals(self);
    }

    void send(String text) {
        send(text, List.of());
    }

    private void send(String text, List<Integer> descriptors) {
        boolean sent = true;
        if (supervisor != null) {
            sent = supervisor.send(text, descriptors);
        } else if (!systemdSocket.isEmpty()) {
            try (UnixSocket socket = UnixSocket.forDatagrams()) {
                sent = socket.sendTo(systemdSocket, text, descriptors);
            }
        }
        if (!sent) {
            LOG.debug("the service manager did not get {}", text);
        }
    }
}
