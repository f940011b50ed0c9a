package org.larderfs.daemon.service;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;

/** Serves one file of zeros and its index on loopback, so that a rehearsal loads the classes of the HTTP origin. */
public final class ClassLoadingServer implements AutoCloseable {
    public static final String FILE = "file";

    private static final int SIZE_BYTES = 3 << 20;
    private static final Pattern RANGE = Pattern.compile("bytes=(\\d{1,7})-(\\d{1,7})");

    private final HttpServer server =
            HttpServer.create(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);

    public ClassLoadingServer() throws IOException {
        server.createContext("/", ClassLoadingServer::answer);
        server.start();
    }

    public String url() {
        return "http://127.0.0.1:" + server.getAddress().getPort() + "/";
    }

    private static void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            boolean index = exchange.getRequestURI().getPath().equals("/");
            Matcher range =
                    RANGE.matcher(String.valueOf(exchange.getRequestHeaders().getFirst("Range")));
            boolean part = !index && range.matches();
            byte[] body = index
                    ? Names.toBytes("<title>Index of /</title><a href=" + FILE + ">a</a>")
                    : new byte
                            [part
                                    ? Integer.parseInt(range.group(2)) - Integer.parseInt(range.group(1)) + 1
                                    : SIZE_BYTES];
            exchange.getResponseHeaders().set("Content-Type", index ? "text/html" : "application/octet-stream");
            exchange.getResponseHeaders().set("ETag", "\"1\"");
            exchange.getResponseHeaders().set("Last-Modified", "Thu, 01 Jan 2026 00:00:00 GMT");
            if (part) {
                exchange.getResponseHeaders()
                        .set("Content-Range", "bytes " + range.group(1) + "-" + range.group(2) + "/" + SIZE_BYTES);
            }
            if (exchange.getRequestMethod().equals("HEAD")) {
                exchange.getResponseHeaders().set("Content-Length", Integer.toString(body.length));
                exchange.sendResponseHeaders(200, -1);
                return;
            }
            exchange.sendResponseHeaders(part ? 206 : 200, body.length);
            exchange.getResponseBody().write(body);
        }
    }

    @Override
    public void close() {
        server.stop(0);
    }
}
