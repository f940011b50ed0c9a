package org.larderfs.daemon.control;

import java.io.Closeable;
import java.io.IOException;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.internal.task.Pools;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Listens on a mount's control socket. */
public final class ControlServer implements Closeable {
    private record BoundSocket(ServerSocketChannel channel, Path socket, Optional<Object> fileKey) {
        /** The socket's name may have been cleaned away, or taken by a later mount with the same device number. */
        boolean hasItsName() {
            return fileKey.equals(keyOf(socket));
        }
    }

    private static final Logger LOG = LoggerFactory.getLogger(ControlServer.class);
    private static final int CALLS_MAX = 64;

    private final MountTable.MountEntry mount;
    private final Supplier<List<Handler<?, ?>>> handlers;
    private final Semaphore calls = new Semaphore(CALLS_MAX);
    private @Nullable BoundSocket listener;

    /** A mount is of use without its commands, so a machine with no place for the socket only gets a warning. */
    public ControlServer(MountTable.MountEntry mount, Supplier<List<Handler<?, ?>>> handlers) {
        this.mount = mount;
        this.handlers = handlers;
        try {
            listener = listen();
        } catch (IOException e) {
            LOG.warn(
                    "commands such as 'larder status' cannot reach this mount, and 'fusermount -u' ends it: {}",
                    Exit.describe(e));
        }
    }

    /** Listens anew if the socket has gone, as it does with {@code /run/user} when its owner logs out. */
    public synchronized void repair() throws IOException {
        if (listener != null && !Files.exists(listener.socket())) {
            listener.channel().close();
            listener = listen();
        }
    }

    /** Gives the calls in progress a moment to send their last line. */
    @Override
    public synchronized void close() throws IOException {
        if (listener == null) {
            return;
        }
        if (listener.hasItsName()) {
            Files.deleteIfExists(listener.socket());
        }
        listener.channel().close();
        try {
            if (!calls.tryAcquire(CALLS_MAX, 1, TimeUnit.SECONDS)) {
                LOG.debug("some commands were still running at the stop");
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private BoundSocket listen() throws IOException {
        Path socket = Sockets.prepare(mount);
        Files.deleteIfExists(socket);
        ServerSocketChannel channel = ServerSocketChannel.open(StandardProtocolFamily.UNIX);
        channel.bind(UnixDomainSocketAddress.of(socket));
        Pools.thread("control", () -> accept(channel)).start();
        return new BoundSocket(channel, socket, keyOf(socket));
    }

    private void accept(ServerSocketChannel channel) {
        while (channel.isOpen()) {
            try {
                SocketChannel client = channel.accept();
                calls.acquireUninterruptibly();
                hand(client);
            } catch (IOException e) {
                LOG.debug("no control connection accepted: {}", e.toString());
                LockSupport.parkNanos(100_000_000);
            }
        }
    }

    /** Where the system grants no further thread, commands take turns on this one. */
    private void hand(SocketChannel client) {
        try {
            Pools.thread("control-call", () -> serve(client)).start();
        } catch (OutOfMemoryError e) {
            serve(client);
        }
    }

    private void serve(SocketChannel client) {
        try (client) {
            answer(new Wire(Channels.newInputStream(client), Channels.newOutputStream(client)), handlers.get());
        } catch (IOException e) {
            LOG.debug("a control client went away: {}", e.toString());
        } finally {
            calls.release();
        }
    }

    static void answer(Wire wire, List<Handler<?, ?>> handlers) throws IOException {
        int status;
        try {
            Wire.Line hello = wire.receive();
            Wire.Line request = wire.receive();
            Optional<Handler<?, ?>> handler = handlers.stream()
                    .filter(candidate -> candidate.command().name().equals(request.word()))
                    .findFirst();
            if (!hello.equals(new Wire.Line(Wire.HELLO, Integer.toString(Wire.VERSION))) || handler.isEmpty()) {
                throw new IOException("the daemon is of another release than this command; restart the mount");
            }
            status = run(handler.get(), request.json(), wire);
        } catch (IOException | InterruptedException | RuntimeException e) {
            if (e instanceof RuntimeException) {
                LOG.error("a command failed", e);
            }
            wire.send(Wire.PROBLEM, Exit.describe(e));
            status = Exit.statusOf(e);
        }
        wire.send(Wire.EXIT, status);
    }

    private static <A, E> int run(Handler<A, E> handler, String json, Wire wire)
            throws IOException, InterruptedException {
        return handler.handle(Json.read(handler.command().arguments(), json), new Handler.Call<>() {
            @Override
            public void send(E event) throws IOException {
                wire.send(Wire.EVENT, event);
            }

            @Override
            public void problem(String message) throws IOException {
                wire.send(Wire.PROBLEM, message);
            }
        });
    }

    private static Optional<Object> keyOf(Path socket) {
        try {
            return Optional.ofNullable(
                    Files.readAttributes(socket, BasicFileAttributes.class).fileKey());
        } catch (IOException e) {
            return Optional.empty();
        }
    }
}
