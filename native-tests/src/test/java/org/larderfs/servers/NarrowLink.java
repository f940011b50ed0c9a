package org.larderfs.servers;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;

/** A web server behind a link whose rate all connections share. */
public final class NarrowLink implements TestOrigin {
    private final WebServer server;
    private final long bytesPerSecond;
    private final AtomicLong freeAtNanos = new AtomicLong(System.nanoTime());
    private final Relay relay;

    public NarrowLink(WebServer server, long bytesPerSecond) throws IOException {
        this.server = server;
        this.bytesPerSecond = bytesPerSecond;
        int port = URI.create(server.spec()).getPort();
        relay = new Relay(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), unused -> new Pace());
    }

    private final class Pace implements Relay.Meter {
        @Override
        public void fromClient(ByteBuffer bytes) {}

        @Override
        public void fromServer(ByteBuffer bytes) {
            long nanos = bytes.remaining() * 1_000_000_000L / bytesPerSecond;
            long due = freeAtNanos.updateAndGet(free -> Math.max(free, System.nanoTime()) + nanos);
            LockSupport.parkNanos(due - System.nanoTime());
        }
    }

    @Override
    public String spec() {
        return "http://127.0.0.1:" + relay.port() + "/";
    }

    @Override
    public void put(String path, byte[] content) throws IOException {
        server.put(path, content);
    }

    @Override
    public void delete(String path) throws IOException {
        server.delete(path);
    }

    @Override
    public byte[] get(String path) throws IOException {
        return server.get(path);
    }

    @Override
    public List<String> files(String directory) throws IOException {
        return server.files(directory);
    }

    @Override
    public void close() throws IOException {
        relay.close();
    }
}
