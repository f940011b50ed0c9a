package org.larderfs.servers;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.SocketAddress;
import java.net.StandardSocketOptions;
import java.nio.ByteBuffer;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;

/** A loopback port that passes bytes to a server unchanged, counts them, and can fail as a network does. */
public final class Relay implements Closeable {
    public enum Mode {
        OPEN,
        /** Connections stay up, and what the client sends is lost. */
        SILENT,
        /** Connections are closed at once. */
        CUT
    }

    /** Follows one connection's protocol. Each method sees its direction's bytes before they are passed on. */
    interface Meter {
        void fromClient(ByteBuffer bytes);

        void fromServer(ByteBuffer bytes);
    }

    private final ServerSocketChannel listener;
    private final SocketAddress server;
    private final Function<Relay, Meter> meters;
    private final Set<SocketChannel> channels = ConcurrentHashMap.newKeySet();
    private final List<String> requests = new ArrayList<>();
    private long bodyBytes;
    private volatile Mode mode = Mode.OPEN;

    Relay(SocketAddress server, Function<Relay, Meter> meters) throws IOException {
        this.server = server;
        this.meters = meters;
        listener = ServerSocketChannel.open().bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 512);
        inBackground(this::accept);
    }

    public int port() {
        return listener.socket().getLocalPort();
    }

    /** Any mode but SILENT starts afresh, without the connections there are. */
    public void mode(Mode next) {
        mode = next;
        if (next != Mode.SILENT) {
            channels.forEach(this::end);
        }
    }

    /** Each request since the last reset, as its protocol names it. */
    public synchronized List<String> requests() {
        return List.copyOf(requests);
    }

    synchronized TestServer.Traffic traffic() {
        return new TestServer.Traffic(requests.size(), bodyBytes);
    }

    synchronized void reset() {
        requests.clear();
        bodyBytes = 0;
    }

    synchronized void countRequest(String request) {
        requests.add(request);
    }

    synchronized void countBody(long bytes) {
        bodyBytes += bytes;
    }

    @Override
    public void close() throws IOException {
        listener.close();
        mode(Mode.CUT);
    }

    private void accept() {
        while (listener.isOpen()) {
            SocketChannel client = null;
            try {
                client = listener.accept().setOption(StandardSocketOptions.TCP_NODELAY, true);
                if (mode == Mode.CUT) {
                    end(client);
                } else {
                    join(client, SocketChannel.open(server));
                }
            } catch (IOException e) {
                end(client);
            }
        }
    }

    private void join(SocketChannel client, SocketChannel upstream) throws IOException {
        channels.add(client);
        channels.add(upstream);
        if (server instanceof InetSocketAddress) {
            upstream.setOption(StandardSocketOptions.TCP_NODELAY, true);
        }
        Meter meter = meters.apply(this);
        inBackground(() -> pump(client, upstream, meter::fromClient));
        inBackground(() -> pump(upstream, client, meter::fromServer));
    }

    private void pump(SocketChannel from, SocketChannel to, Consumer<ByteBuffer> meter) {
        ByteBuffer buffer = ByteBuffer.allocate(128 << 10);
        try {
            while (from.read(buffer.clear()) >= 0) {
                meter.accept(buffer.flip().duplicate());
                while (mode == Mode.OPEN && buffer.hasRemaining()) {
                    to.write(buffer);
                }
            }
        } catch (IOException e) {
            end(from);
        } finally {
            end(to);
        }
    }

    private void end(SocketChannel channel) {
        if (channel == null) {
            return;
        }
        channels.remove(channel);
        try {
            channel.close();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static void inBackground(Runnable work) {
        Thread thread = new Thread(work, "relay");
        thread.setDaemon(true);
        thread.start();
    }
}
