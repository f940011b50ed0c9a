package org.larderfs.daemon.control;

import java.io.EOFException;
import java.io.IOException;
import java.net.SocketException;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.function.Consumer;
import org.larderfs.daemon.fuse.MountTable;

/** Sends commands to the daemon behind a mount. */
public final class ControlClient {
    /** Takes what a handler sends. */
    public interface EventListener<E> {
        void accept(E event) throws IOException;
    }

    private ControlClient() {}

    /** Runs the command to its end, and returns its exit status. */
    public static <A, E> int call(
            MountTable.MountEntry mount,
            Command<A, E> command,
            A arguments,
            EventListener<E> events,
            Consumer<String> problems)
            throws IOException {
        Optional<SocketChannel> connection = connect(mount);
        if (connection.isEmpty()) {
            throw new IOException(whyNoAnswer(mount));
        }
        try (SocketChannel channel = connection.get()) {
            Wire wire = new Wire(Channels.newInputStream(channel), Channels.newOutputStream(channel));
            wire.send(Wire.HELLO, Wire.VERSION);
            wire.send(command.name(), arguments);
            while (true) {
                Wire.Line line = wire.receive();
                switch (line.word()) {
                    case Wire.EVENT -> events.accept(Json.read(command.events(), line.json()));
                    case Wire.PROBLEM -> problems.accept(Json.read(String.class, line.json()));
                    case Wire.EXIT -> {
                        return Json.read(Integer.class, line.json());
                    }
                    default -> throw new IOException("the daemon is of another release; restart the mount");
                }
            }
        } catch (EOFException | SocketException e) {
            throw new IOException(
                    "the daemon of " + mount.mountPoint() + " stopped before it was done; see its log", e);
        }
    }

    /** Whether a daemon listens for this mount. Never waits for it. */
    public static boolean isListening(MountTable.MountEntry mount) throws IOException {
        Optional<SocketChannel> connection = connect(mount);
        if (connection.isPresent()) {
            connection.get().close();
        }
        return connection.isPresent();
    }

    /** Clears up after a daemon that has died. Call it before the mount goes, since its successor gets the same name. */
    public static void removeSocket(MountTable.MountEntry mount) {
        Sockets.candidates(mount).stream()
                .filter(socket -> Sockets.isPrivate(socket, mount.owner()))
                .forEach(socket -> socket.toFile().delete());
    }

    private static Optional<SocketChannel> connect(MountTable.MountEntry mount) {
        return Sockets.candidates(mount).stream()
                .filter(socket -> Sockets.isPrivate(socket, mount.owner()))
                .flatMap(socket -> connect(socket).stream())
                .findFirst();
    }

    private static Optional<SocketChannel> connect(Path socket) {
        try {
            return Optional.of(SocketChannel.open(UnixDomainSocketAddress.of(socket)));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private static String whyNoAnswer(MountTable.MountEntry mount) throws IOException {
        int user = (Integer) Files.getAttribute(Path.of("/proc/self"), "unix:uid");
        if (user != 0 && user != mount.owner()) {
            return mount.mountPoint() + " belongs to user " + mount.owner() + "; run this as that user or as root";
        }
        return "no daemon answers for " + mount.mountPoint()
                + "; if it has died, mount again or run 'larder unmount'. If it is only out of reach, as in a"
                + " container, 'fusermount -u' ends it";
    }
}
