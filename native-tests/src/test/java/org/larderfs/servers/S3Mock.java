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
import java.util.Arrays;
import java.util.Base64;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.Settings;

/**
 * A small S3 for faults that real servers do not show on demand. Left alone, it checks no login and ignores every
 * condition until it is told to {@link #honourConditions}, and its ETags look like MD5s or end in {@code -3} but are serial numbers.
 */
public final class S3Mock implements TestOrigin {
    /** Answers a request in place of the mock, or leaves it unanswered. */
    @FunctionalInterface
    public interface Fault {
        void apply(Call call) throws Exception;
    }

    private record Stored(byte[] content, String etag) {}

    private final NavigableMap<String, Stored> objects = new ConcurrentSkipListMap<>();
    private final Map<String, NavigableMap<Integer, byte[]>> uploads = new ConcurrentHashMap<>();
    private final List<Call> calls = new CopyOnWriteArrayList<>();
    private final AtomicLong serial = new AtomicLong();
    private final ExecutorService threads = Executors.newCachedThreadPool();
    private final Path home = Files.createTempDirectory("larder-s3");
    private final HttpServer server;
    private volatile Fault fault = call -> {};
    private volatile boolean conditional;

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

    /** From now on a change is refused if its If-Match or If-None-Match does not hold, as Amazon does. */
    public void honourConditions() {
        conditional = true;
    }

    /** Every key, markers included, with its content as text. */
    public Map<String, String> contents() {
        Map<String, String> all = new TreeMap<>();
        objects.forEach((key, stored) -> all.put(key, new String(stored.content, StandardCharsets.UTF_8)));
        return all;
    }

    public int unfinishedUploads() {
        return uploads.size();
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

    /** Does what the request asks, but sends no answer. */
    public void carryOut(Call call) throws IOException {
        call.silent = true;
        serve(call);
        call.silent = false;
    }

    private boolean conditionHolds(Call call) {
        Stored stored = objects.get(call.key());
        String tag = call.header("If-Match");
        return (call.header("If-None-Match") == null || stored == null)
                && (tag == null || (stored != null && tag.equals(stored.etag)));
    }

    private void serve(Call call) throws IOException {
        Map<Integer, byte[]> parts = uploads.get(call.query.getOrDefault("uploadId", ""));
        if (parts == null && call.query.containsKey("uploadId")) {
            call.refuse(404, "NoSuchUpload");
            return;
        }
        if (conditional && !call.is("LIST") && !conditionHolds(call)) {
            call.refuse(412, "PreconditionFailed");
            return;
        }
        switch (call.operation()) {
            case "LIST" -> call.reply(200, listing(call));
            case "GET", "HEAD" -> download(call);
            case "PUT" -> {
                put(call.key(), call.body());
                call.with("ETag", objects.get(call.key()).etag).reply(200, "");
            }
            case "COPY" -> {
                put(call.key(), get(call.sourceKey()));
                call.reply(200, result("CopyObject", objects.get(call.key()).etag));
            }
            case "BEGIN" -> {
                String id = "u" + serial.incrementAndGet();
                uploads.put(id, new ConcurrentSkipListMap<>());
                call.reply(
                        200,
                        "<InitiateMultipartUploadResult><UploadId>" + id
                                + "</UploadId></InitiateMultipartUploadResult>");
            }
            case "PART" -> {
                parts.put(Integer.valueOf(call.query.get("partNumber")), call.body());
                call.with("ETag", "\"part\"").reply(200, "");
            }
            case "COPYPART" -> {
                String[] ends = call.header("x-amz-copy-source-range").split("[=-]");
                parts.put(
                        Integer.valueOf(call.query.get("partNumber")),
                        Arrays.copyOfRange(
                                get(call.sourceKey()), Integer.parseInt(ends[1]), Integer.parseInt(ends[2]) + 1));
                call.reply(200, result("CopyPart", "\"part\""));
            }
            case "COMPLETE" -> {
                ByteArrayOutputStream whole = new ByteArrayOutputStream();
                uploads.remove(call.query.get("uploadId")).values().forEach(whole::writeBytes);
                put(call.key(), whole.toByteArray(), "-3");
                call.reply(200, result("CompleteMultipartUpload", objects.get(call.key()).etag));
            }
            case "ABORT" -> {
                uploads.remove(call.query.get("uploadId"));
                call.reply(204, "");
            }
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
            int slash = call.query.containsKey("delimiter") ? key.indexOf('/', prefix.length()) : -1;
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

    public static String result(String operation, String etag) {
        return "<%sResult><ETag>%s</ETag></%1$sResult>".formatted(operation, etag);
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
        private boolean silent;

        private Call(HttpExchange exchange) {
            this.exchange = exchange;
            range = header("Range");
            String raw = exchange.getRequestURI().getRawQuery();
            for (String pair : raw == null ? new String[0] : raw.split("&")) {
                String[] sides = pair.split("=", 2);
                query.put(sides[0], sides.length < 2 ? "" : URLDecoder.decode(sides[1], StandardCharsets.UTF_8));
            }
        }

        /** The method, LIST or COPY, or for multipart uploads BEGIN, PART, COPYPART, COMPLETE or ABORT. */
        public String operation() {
            String method = exchange.getRequestMethod();
            if (header("x-amz-copy-source") != null) {
                return query.containsKey("uploadId") ? "COPYPART" : "COPY";
            }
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

        public String sourceKey() {
            return URLDecoder.decode(header("x-amz-copy-source"), StandardCharsets.UTF_8)
                    .substring("bucket/".length());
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
            if (silent) {
                return;
            }
            if (is("HEAD")) {
                with("Content-Length", String.valueOf(length)).exchange.sendResponseHeaders(status, -1);
            } else {
                exchange.sendResponseHeaders(status, length == 0 ? -1 : length);
                if (length > 0) {
                    exchange.getResponseBody().write(bytes, offset, length);
                }
            }
        }

        public byte[] body() throws IOException {
            return exchange.getRequestBody().readAllBytes();
        }
    }
}
