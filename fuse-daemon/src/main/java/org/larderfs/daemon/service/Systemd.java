package org.larderfs.daemon.service;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.Optional;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.util.Names;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Tells the service manager how things stand, as in sd_notify(3). Without one it does nothing. */
final class Systemd {
    private static final Logger LOG = LoggerFactory.getLogger(Systemd.class);
    private static final short AF_UNIX = 1;
    private static final int SOCK_DGRAM = 2;
    private static final int MSG_DONTWAIT = 0x40;

    private final String socketName = System.getenv().getOrDefault("NOTIFY_SOCKET", "");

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

    /** How long the manager waits for {@link #alive}, if it watches this process. */
    Optional<Duration> watchdog() {
        String micros = System.getenv().getOrDefault("WATCHDOG_USEC", "");
        String self = Long.toString(ProcessHandle.current().pid());
        return micros.matches("\\d{1,15}")
                        && System.getenv().getOrDefault("WATCHDOG_PID", self).equals(self)
                ? Optional.of(Duration.ofNanos(Long.parseLong(micros) * 1000))
                : Optional.empty();
    }

    /** The JDK has no Unix datagram sockets. */
    private void send(String message) {
        if (socketName.isEmpty()) {
            return;
        }
        byte[] name = Names.toBytes(socketName.startsWith("@") ? "\0" + socketName.substring(1) : socketName);
        byte[] address = ByteBuffer.allocate(Short.BYTES + name.length)
                .order(ByteOrder.nativeOrder())
                .putShort(AF_UNIX)
                .put(name)
                .array();
        byte[] bytes = Names.toBytes(message);
        int socket = LibC.CALLS.socket(AF_UNIX, SOCK_DGRAM | LibC.O_CLOEXEC, 0);
        if (LibC.CALLS.sendto(socket, bytes, bytes.length, MSG_DONTWAIT, address, address.length) < 0) {
            LOG.debug("cannot notify systemd: {}", LibC.CALLS.strerror(LibC.errno()));
        }
        LibC.CALLS.close(socket);
    }
}
