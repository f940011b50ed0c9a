package org.larderfs.servers;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.Settings;

/**
 * A small S3 for faults that real servers do not show on demand. Left alone, it checks no login and ignores every
 * condition, and its ETags look like MD5s or end in {@code -3} but are serial numbers.
 */
public final class S3Mock implements TestOrigin {
    /** Answers a request in place of the mock, or leaves it unanswered. */
    @FunctionalInterface
    public interface Fault {
        void apply(Call call) throws Exception;
    }

    private record Stored(byte[] content, String etag) {}

    private final NavigableMap<String, Stored> objects = new ConcurrentSkipListMap<>();
    private final NavigableMap<Integer, byte[]> parts = new ConcurrentSkipListMap<>();
    private final List<Call> calls = new CopyOnWriteArrayList<>();
    private final AtomicLong serial = new AtomicLong();
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final Path home = Files.createTempDirectory("larder-s3");
    private final HttpServer server;
    private volatile Fault fault = call -> {};

    public S3Mock() throws IOException {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 512);
        server.createContext("/", this::handle);
        server.setExecutor(threads);
        server.start();
    }

    /** Also forgets the calls so far. */
    public void fault(Fault next) {
        fault = next;
        calls.clear();
    }

    public List<Call> calls() {
        return List.copyOf(calls);
    }

    /** Holds the AWS files {@code config} and {@code credentials}, once a test writes them. */
    public Path home() {
        return home;
    }

    public URI endpoint() {
        return URI.create("http://127.0.0.1:" + server.getAddress().getPort());
    }

    @Override
    public String spec() {
        return "s3://bucket";
    }

    @Override
    public List<String> mountArguments() {
        return List.of("--s3-endpoint", endpoint().toString());
    }

    @Override
    public Map<String, String> environment() {
        return S3Server.login(home);
    }

    @Override
    public Settings settings() {
        return Settings.of(spec()).s3Endpoint(endpoint());
    }

    @Override
    public void put(String key, byte[] content) {
        put(key, content, "");
    }

    public void put(String key, byte[] content, String etagSuffix) {
        objects.put(key, new Stored(content, "\"%032x%s\"".formatted(serial.incrementAndGet(), etagSuffix)));
    }

    @Override
    public void delete(String key) {
        objects.remove(key);
    }

    @Override
    public byte[] get(String key) {
        return objects.get(key).content;
    }

    @Override
    public List<String> files(String directory) {
        String prefix = directory.isEmpty() ? "" : directory + "/";
        return objects.keySet().stream()
                .filter(key -> key.startsWith(prefix) && !key.endsWith("/"))
                .map(key -> key.substring(prefix.length()))
                .toList();
    }

    @Override
    public void close() throws IOException {
        threads.shutdownNow();
        server.stop(0);
        DirectoryTestOrigin.deleteTree(home);
    }

    private void handle(HttpExchange exchange) throws IOException {
        try (exchange) {
            Call call = new Call(exchange);
            calls.add(call);
            fault.apply(call);
            if (exchange.getResponseCode() < 0) {
                serve(call);
            }
        } catch (Exception e) {
            throw new IOException("closing the connection", e);
        }
    }

    private void serve(Call call) throws IOException {
        switch (call.operation()) {
            case "LIST" -> call.reply(200, listing(call));
            case "GET", "HEAD" -> download(call);
            case "PUT" -> {
                put(call.key(), call.body());
                call.with("ETag", objects.get(call.key()).etag).reply(200, "");
            }
            case "BEGIN" -> {
                parts.clear();
                call.reply(
                        200, "<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>");
            }
            case "PART" -> {
                parts.put(Integer.valueOf(call.query.get("partNumber")), call.body());
                call.with("ETag", "\"part\"").reply(200, "");
            }
            case "COMPLETE" -> {
                ByteArrayOutputStream whole = new ByteArrayOutputStream();
                parts.values().forEach(whole::writeBytes);
                put(call.key(), whole.toByteArray(), "-3");
                call.reply(
                        200,
                        "<CompleteMultipartUploadResult><ETag>" + objects.get(call.key()).etag
                                + "</ETag></CompleteMultipartUploadResult>");
            }
            case "ABORT" -> call.reply(204, "");
            case "DELETE" -> {
                delete(call.key());
                call.reply(204, "");
            }
            default -> call.refuse(501, "NotImplemented");
        }
    }

    private void download(Call call) throws IOException {
        Stored stored = objects.get(call.key());
        if (stored == null) {
            call.refuse(404, "NoSuchKey");
            return;
        }
        call.with("ETag", stored.etag).with("Last-Modified", "Wed, 01 Jan 2020 00:00:00 GMT");
        if (call.range == null) {
            call.reply(200, stored.content, 0, stored.content.length);
            return;
        }
        String[] ends = call.range.substring("bytes=".length()).split("-");
        int first = Integer.parseInt(ends[0]);
        int last = Math.min(Integer.parseInt(ends[1]), stored.content.length - 1);
        call.with("Content-Range", "bytes " + first + "-" + last + "/" + stored.content.length)
                .reply(206, stored.content, first, last + 1 - first);
    }

    private String listing(Call call) {
        String prefix = call.query.get("prefix");
        NavigableMap<String, String> entries = new TreeMap<>();
        for (Map.Entry<String, Stored> object : objects.tailMap(prefix).entrySet()) {
            String key = object.getKey();
            if (!key.startsWith(prefix)) {
                break;
            }
            int slash = key.indexOf('/', prefix.length());
            String name = slash < 0 ? key : key.substring(0, slash + 1);
            String encoded = URLEncoder.encode(name, StandardCharsets.UTF_8);
            entries.put(
                    name,
                    slash >= 0
                            ? "<CommonPrefixes><Prefix>" + encoded + "</Prefix></CommonPrefixes>"
                            : "<Contents><Key>" + encoded
                                    + "</Key><LastModified>2020-01-01T00:00:00.250Z</LastModified><ETag>"
                                    + object.getValue().etag + "</ETag><Size>" + object.getValue().content.length
                                    + "</Size></Contents>");
        }
        String after = new String(
                Base64.getDecoder().decode(call.query.getOrDefault("continuation-token", "")), StandardCharsets.UTF_8);
        List<String> names = new ArrayList<>(entries.tailMap(call.query.getOrDefault("start-after", after), false)
                .keySet());
        int count = Math.min(names.size(), Integer.parseInt(call.query.get("max-keys")));
        StringBuilder xml = new StringBuilder();
        names.subList(0, count).forEach(name -> xml.append(entries.get(name)));
        return count == names.size() || !call.tokens
                ? page(count < names.size(), null, xml.toString())
                : page(
                        true,
                        Base64.getEncoder().encodeToString(names.get(count - 1).getBytes(StandardCharsets.UTF_8)),
                        xml.toString());
    }

    public static String page(boolean truncated, String token, String entries) {
        return "<ListBucketResult><EncodingType>url</EncodingType><IsTruncated>" + truncated + "</IsTruncated>"
                + (token == null ? "" : "<NextContinuationToken>" + token + "</NextContinuationToken>")
                + entries + "</ListBucketResult>";
    }

    /** One request. A fault may change its fields before the mock serves it. */
    public static final class Call {
        public final HttpExchange exchange;
        public final Map<String, String> query = new HashMap<>();
        public String range;
        public boolean tokens = true;

        private Call(HttpExchange exchange) {
            this.exchange = exchange;
            range = header("Range");
            String raw = exchange.getRequestURI().getRawQuery();
            for (String pair : raw == null ? new String[0] : raw.split("&")) {
                String[] sides = pair.split("=", 2);
                query.put(sides[0], sides.length < 2 ? "" : URLDecoder.decode(sides[1], StandardCharsets.UTF_8));
            }
        }

        /** The method, or LIST, or for multipart uploads BEGIN, PART, COMPLETE or ABORT. */
        public String operation() {
            String method = exchange.getRequestMethod();
            if (query.containsKey("uploadId")) {
                return Map.of("PUT", "PART", "POST", "COMPLETE", "DELETE", "ABORT")
                        .get(method);
            }
            return query.containsKey("list-type") ? "LIST" : query.containsKey("uploads") ? "BEGIN" : method;
        }

        public boolean is(String operation) {
            return operation().equals(operation);
        }

        public String key() {
            return exchange.getRequestURI().getPath().substring("/bucket/".length());
        }

        public String header(String name) {
            return exchange.getRequestHeaders().getFirst(name);
        }

        public Call with(String header, String value) {
            exchange.getResponseHeaders().set(header, value);
            return this;
        }

        public void refuse(int status, String code) throws IOException {
            reply(status, "<Error><Code>" + code + "</Code><Message>as the test wishes</Message></Error>");
        }

        public void reply(int status, String text) throws IOException {
            byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
            reply(status, bytes, 0, bytes.length);
        }

        private void reply(int status, byte[] bytes, int offset, int length) throws IOException {
            body();
            if (is("HEAD")) {
                with("Content-Length", String.valueOf(length)).exchange.sendResponseHeaders(status, -1);
            } else {
                exchange.sendResponseHeaders(status, length == 0 ? -1 : length);
                if (length > 0) {
                    exchange.getResponseBody().write(bytes, offset, length);
                }
            }
        }

        private byte[] body() throws IOException {
            return exchange.getRequestBody().readAllBytes();
        }
    }
}
