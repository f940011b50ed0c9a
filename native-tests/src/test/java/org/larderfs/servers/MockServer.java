package org.larderfs.servers;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BinaryOperator;
import org.larderfs.internal.util.Names;

/** An HTTP and WebDAV server in this process that serves a directory, counts its traffic and fails on request. */
public final class MockServer extends DirectoryTestOrigin implements TestServer {
    /** Lasts until another is set. Setting another also ends the requests that hang. */
    public enum Fault {
        NONE,
        /** Every request gets 503. */
        UNAVAILABLE,
        /** Every request gets 429. */
        THROTTLED,
        /** Requests are accepted and never answered. */
        SILENT,
        /** Every connection is closed without an answer. */
        RESET,
        /** A file's body stops halfway. */
        STALL_MID_BODY,
        /** The connection is closed halfway through a file's body. */
        RESET_MID_BODY,
        /** A 206 has one byte less than its Content-Range says. */
        SHORT_206,
        /** Every GET is answered with the whole file. */
        IGNORE_RANGE,
        /** Files are sent whole and chunked, and no reply or listing states their size. */
        NO_SIZE
    }

    /** Sees each request first. It may block, set reply headers, or answer. */
    @FunctionalInterface
    public interface Interceptor {
        /** Returns whether it has answered. */
        boolean handle(HttpExchange exchange) throws IOException, InterruptedException;
    }

    /** A request that arrived. The path is decoded, and starts with a slash. */
    public record Seen(String method, String path, Headers headers) {}

    static {
        System.setProperty("sun.net.httpserver.nodelay", "true");
    }

    final AtomicLong bodyBytes = new AtomicLong();
    final AtomicInteger repliesToGarble = new AtomicInteger();
    volatile Fault fault = Fault.NONE;
    volatile long bytesPerSecond;
    volatile boolean digests;
    volatile BinaryOperator<String> etags = (method, tag) -> '"' + tag + '"';

    private final String scheme;
    private final HttpServer server;
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final Queue<Seen> seen = new ConcurrentLinkedQueue<>();
    private volatile Duration delay = Duration.ZERO;
    private volatile Interceptor interceptor = exchange -> false;

    private MockServer(String scheme) throws IOException {
        this.scheme = scheme;
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 512);
        server.setExecutor(threads);
        server.createContext("/", this::handle);
        server.start();
    }

    /** It speaks both; {@code scheme}, http or dav, decides what {@link #spec} says. */
    public static MockServer start(String scheme) throws IOException {
        return new MockServer(scheme);
    }

    /** Answers with a short text, for interceptors. Returns true. */
    public static boolean reply(HttpExchange exchange, int status, String body) throws IOException {
        byte[] bytes = body.getBytes(StandardCharsets.UTF_8);
        exchange.getRequestBody().transferTo(OutputStream.nullOutputStream());
        boolean empty = bytes.length == 0 || exchange.getRequestMethod().equals("HEAD");
        exchange.sendResponseHeaders(status, empty ? -1 : bytes.length);
        if (!empty) {
            exchange.getResponseBody().write(bytes);
        }
        return true;
    }

    @Override
    public String spec() {
        return spec(scheme);
    }

    public String spec(String otherScheme) {
        return otherScheme + "://127.0.0.1:" + port() + "/";
    }

    public int port() {
        return server.getAddress().getPort();
    }

    public void fault(Fault value) {
        fault = value;
    }

    /** Added to every request. */
    public void delay(Duration value) {
        delay = value;
    }

    /** Of each reply's or upload's body. Zero is no limit. */
    public void rate(long value) {
        bytesPerSecond = value;
    }

    /** Flips one byte in each of the next replies that carry a file's content. */
    public void garbleNext(int replies) {
        repliesToGarble.set(replies);
    }

    /** Whether HEAD, and a GET that asks, publish a file's true SHA-256, as Repr-Digest. */
    public void digests(boolean value) {
        digests = value;
    }

    /** Makes the ETag from the request's method and a file's bare tag. Null sends none. */
    public void etags(BinaryOperator<String> value) {
        etags = value;
    }

    public void intercept(Interceptor value) {
        interceptor = value;
    }

    /** Since the last reset, in order of arrival. */
    public List<Seen> requests() {
        return List.copyOf(seen);
    }

    @Override
    public Traffic traffic() {
        return new Traffic(seen.size(), bodyBytes.get());
    }

    @Override
    public void resetTraffic() {
        seen.clear();
        bodyBytes.set(0);
    }

    @Override
    public void close() throws IOException {
        threads.shutdownNow();
        server.stop(0);
        try {
            threads.awaitTermination(10, TimeUnit.SECONDS);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
        super.close();
    }

    void hangWhile(Fault lasting) throws InterruptedException {
        while (fault == lasting) {
            Thread.sleep(20);
        }
    }

    /** An exception makes the JDK's server drop the connection. */
    private void handle(HttpExchange exchange) throws IOException {
        String path = Names.percentDecode(exchange.getRequestURI().getRawPath());
        seen.add(new Seen(exchange.getRequestMethod(), path, exchange.getRequestHeaders()));
        try {
            Thread.sleep(delay.toMillis());
            hangWhile(Fault.SILENT);
            switch (fault) {
                case UNAVAILABLE -> reply(exchange, 503, "down for maintenance");
                case THROTTLED -> reply(exchange, 429, "slow down");
                case RESET -> throw new IOException("reset on purpose");
                default -> {
                    if (!interceptor.handle(exchange)) {
                        new MockExchange(this, exchange, path).answer();
                    }
                }
            }
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        }
        exchange.close();
    }
}
