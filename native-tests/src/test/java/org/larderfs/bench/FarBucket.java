package org.larderfs.bench;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Objects;
import java.util.TreeMap;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.larderfs.servers.Nginx;

/**
 * A directory as a public S3 bucket 20 ms away, with 50 MiB/s for each connection. nginx sends the objects, so the store
 * takes next to none of the CPU that it shares with the contenders. It passes listings on to this class.
 */
final class FarBucket implements Closeable {
    static final String NAME = "jobs";

    private static final int PAGE_KEYS_MAX = 1000;

    private final NavigableMap<String, BasicFileAttributes> objects = new TreeMap<>();
    private final ExecutorService threads = Executors.newFixedThreadPool(8);
    private final HttpServer listings;
    private final Nginx nginx;

    FarBucket(Path directory) throws IOException {
        try (Stream<Path> files = Files.walk(directory)) {
            for (Path file : files.filter(Files::isRegularFile).toList()) {
                objects.put(
                        directory.relativize(file).toString(), Files.readAttributes(file, BasicFileAttributes.class));
            }
        }
        listings = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 512);
        listings.createContext("/", this::list);
        listings.setExecutor(threads);
        listings.start();
        nginx = Nginx.start("http", """
                limit_rate 50m;
                location = /.delay { internal; echo_sleep 0.02; echo ok; }
                location ~ ^/%s/?$ { auth_request /.delay; proxy_pass http://127.0.0.1:%d; }
                location / { auth_request /.delay; try_files $uri =404; }
                """.formatted(NAME, listings.getAddress().getPort()));
        Files.createSymbolicLink(nginx.file(NAME), directory.toAbsolutePath());
    }

    Nginx server() {
        return nginx;
    }

    String endpoint() {
        return "http://127.0.0.1:" + nginx.port();
    }

    /** Both versions of ListObjects. A continuation token is simply the last key. */
    private void list(HttpExchange exchange) throws IOException {
        Map<String, String> query = new HashMap<>();
        for (String pair : Objects.requireNonNullElse(exchange.getRequestURI().getRawQuery(), "")
                .split("&")) {
            String[] parts = pair.split("=", 2);
            query.put(parts[0], parts.length < 2 ? "" : URLDecoder.decode(parts[1], StandardCharsets.UTF_8));
        }
        byte[] page = page(query).getBytes(StandardCharsets.UTF_8);
        boolean head = exchange.getRequestMethod().equals("HEAD");
        exchange.getResponseHeaders().set("Content-Type", "application/xml");
        try (exchange) {
            exchange.sendResponseHeaders(200, head ? -1 : page.length);
            exchange.getResponseBody().write(page, 0, head ? 0 : page.length);
        }
    }

    private String page(Map<String, String> query) {
        String prefix = query.getOrDefault("prefix", "");
        boolean folds = !query.getOrDefault("delimiter", "").isEmpty();
        boolean encodes = query.containsKey("encoding-type");
        int most = Math.min(PAGE_KEYS_MAX, Integer.parseInt(query.getOrDefault("max-keys", "1000")));
        String last = Stream.of("continuation-token", "marker", "start-after")
                .map(query::get)
                .filter(Objects::nonNull)
                .findFirst()
                .orElse("");
        String key = last.compareTo(prefix) < 0 ? objects.ceilingKey(prefix) : objects.higherKey(last);
        StringBuilder rows = new StringBuilder();
        int count = 0;
        for (; key != null && key.startsWith(prefix) && count < most; key = objects.higherKey(last), count++) {
            int slash = folds ? key.indexOf('/', prefix.length()) : -1;
            if (slash >= 0) {
                String directory = key.substring(0, slash + 1);
                rows.append(element("CommonPrefixes", element("Prefix", text(directory, encodes))));
                last = objects.lowerKey(directory + Character.MAX_VALUE);
            } else {
                rows.append(element("Contents", element("Key", text(key, encodes)) + describe(objects.get(key))));
                last = key;
            }
        }
        boolean more = key != null && key.startsWith(prefix);
        return "<?xml version=\"1.0\" encoding=\"UTF-8\"?><ListBucketResult xmlns=\"http://s3.amazonaws.com/doc/2006-03-01/\">"
                + element("Name", NAME) + element("Prefix", text(prefix, encodes)) + element("KeyCount", count)
                + element("IsTruncated", more)
                + (encodes ? element("EncodingType", "url") : "")
                + (more
                        ? element("NextContinuationToken", text(last, false))
                                + element("NextMarker", text(last, encodes))
                        : "")
                + rows + "</ListBucketResult>";
    }

    /** The tag is the one that nginx sends with the object. */
    private static String describe(BasicFileAttributes file) {
        long seconds = file.lastModifiedTime().to(TimeUnit.SECONDS);
        return element("LastModified", Instant.ofEpochSecond(seconds).toString().replace("Z", ".000Z"))
                + element("ETag", String.format("&quot;%x-%x&quot;", seconds, file.size()))
                + element("Size", file.size());
    }

    private static String text(String name, boolean encodes) {
        return encodes
                ? URLEncoder.encode(name, StandardCharsets.UTF_8).replace("%2F", "/")
                : name.replace("&", "&amp;").replace("<", "&lt;");
    }

    private static String element(String name, Object content) {
        return "<" + name + ">" + content + "</" + name + ">";
    }

    @Override
    public void close() throws IOException {
        Files.delete(nginx.file(NAME));
        nginx.close();
        listings.stop(0);
        threads.shutdown();
    }
}
