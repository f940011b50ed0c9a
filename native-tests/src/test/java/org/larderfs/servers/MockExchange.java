package org.larderfs.servers;

import static org.larderfs.servers.MockServer.reply;

import com.sun.net.httpserver.HttpExchange;
import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributes;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.servers.MockServer.Fault;

/** The mock's answer to one request. It honours conditions strictly, and its PUT is atomic. */
final class MockExchange {
    private static final DateTimeFormatter DATE = DateTimeFormatter.ofPattern(
                    "EEE, dd MMM yyyy HH:mm:ss 'GMT'", Locale.US)
            .withZone(ZoneOffset.UTC);
    private static final Pattern ONE_RANGE = Pattern.compile("bytes=(\\d+)-(\\d*)");
    private static final int PIECE_BYTES = 64 * 1024;

    private final MockServer server;
    private final HttpExchange exchange;
    private final String method;
    private final String path;
    private final Path file;

    MockExchange(MockServer server, HttpExchange exchange, String path) throws IOException {
        this.server = server;
        this.exchange = exchange;
        this.path = path;
        method = exchange.getRequestMethod();
        file = locate(path);
    }

    void answer() throws IOException, InterruptedException {
        if (!Files.exists(file) && !method.equals("PUT") && !method.equals("MKCOL")) {
            reply(exchange, 404, "not found");
            return;
        }
        switch (method) {
            case "GET", "HEAD" -> {
                if (Files.isDirectory(file)) {
                    index();
                } else {
                    download();
                }
            }
            case "PROPFIND" -> properties();
            case "PUT" -> reply(exchange, upload(), "");
            case "MOVE" -> reply(exchange, move(), "");
            case "MKCOL" -> reply(exchange, makeCollection(), "");
            case "DELETE" -> {
                DirectoryTestOrigin.deleteTree(file);
                reply(exchange, 204, "");
            }
            default -> reply(exchange, 405, "");
        }
    }

    private void index() throws IOException {
        if (!path.endsWith("/")) {
            set("Location", Names.percentEncode(path) + "/");
            reply(exchange, 301, "");
            return;
        }
        StringBuilder page = new StringBuilder("<html><body><a href=\"../\">up</a>\n");
        for (Path child : children()) {
            page.append("<a href=\"").append(href(child)).append("\">entry</a>\n");
        }
        set("Content-Type", "text/html");
        reply(exchange, 200, page + "</body></html>");
    }

    private void download() throws IOException, InterruptedException {
        Fault fault = server.fault;
        BasicFileAttributes stat;
        FileChannel opened;
        // The headers must be those of the file that was opened, also while a test replaces it.
        while (true) {
            stat = stat(file);
            opened = FileChannel.open(file);
            if (stat.fileKey().equals(stat(file).fileKey())) {
                break;
            }
            opened.close();
        }
        try (FileChannel channel = opened) {
            long size = stat.size();
            set("ETag", etag(stat, method));
            set("Last-Modified", DATE.format(stat.lastModifiedTime().toInstant()));
            Matcher range = ONE_RANGE.matcher(header("Range"));
            boolean asked = method.equals("HEAD") || !header("Want-Repr-Digest").isEmpty();
            set("Repr-Digest", server.digests && asked ? "sha-256=:" + sha256() + ":" : null);
            if (method.equals("HEAD")) {
                set("Content-Length", fault == Fault.NO_SIZE ? null : Long.toString(size));
                exchange.sendResponseHeaders(200, -1);
            } else if (!range.matches() || fault == Fault.IGNORE_RANGE || fault == Fault.NO_SIZE) {
                exchange.sendResponseHeaders(200, fault == Fault.NO_SIZE ? 0 : size == 0 ? -1 : size);
                send(channel, 0, size, fault);
            } else if (Long.parseLong(range.group(1)) >= size) {
                set("Content-Range", "bytes */" + size);
                reply(exchange, 416, "");
            } else {
                long start = Long.parseLong(range.group(1));
                long end = range.group(2).isEmpty() ? size : Math.min(size, Long.parseLong(range.group(2)) + 1);
                set("Content-Range", "bytes " + start + "-" + (end - 1) + "/" + size);
                end -= fault == Fault.SHORT_206 ? 1 : 0;
                exchange.sendResponseHeaders(206, end - start);
                send(channel, start, end, fault);
            }
        }
    }

    private void send(FileChannel channel, long start, long end, Fault fault) throws IOException, InterruptedException {
        boolean garble = end > start && server.repliesToGarble.getAndUpdate(left -> Math.max(0, left - 1)) > 0;
        boolean breaks = fault == Fault.STALL_MID_BODY || fault == Fault.RESET_MID_BODY;
        long stop = breaks ? start + (end - start + 1) / 2 : end;
        ByteBuffer piece = ByteBuffer.allocate(PIECE_BYTES);
        for (long position = start; position < stop; position += piece.position()) {
            if (channel.read(piece.clear().limit((int) Math.min(PIECE_BYTES, stop - position)), position) < 0) {
                throw new EOFException();
            }
            if (garble && position == start) {
                piece.array()[piece.position() / 2] ^= 1;
            }
            pace(piece.position());
            server.bodyBytes.addAndGet(piece.position());
            exchange.getResponseBody().write(piece.array(), 0, piece.position());
        }
        exchange.getResponseBody().flush();
        if (stop < end) {
            server.hangWhile(Fault.STALL_MID_BODY);
            throw new IOException("cut on purpose");
        }
    }

    private void properties() throws IOException {
        List<Path> members = new ArrayList<>(List.of(file));
        if (Files.isDirectory(file) && !header("Depth").equals("0")) {
            members.addAll(children());
        }
        StringBuilder xml = new StringBuilder("<?xml version=\"1.0\"?><multistatus xmlns=\"DAV:\">");
        for (Path member : members) {
            BasicFileAttributes stat;
            try {
                stat = stat(member);
            } catch (NoSuchFileException e) {
                continue;
            }
            xml.append("<response><href>").append(href(member)).append("</href><propstat><prop>");
            element(xml, "resourcetype", stat.isDirectory() ? "<collection/>" : "");
            element(xml, "getlastmodified", DATE.format(stat.lastModifiedTime().toInstant()));
            element(xml, "getcontentlength", server.fault == Fault.NO_SIZE ? null : Long.toString(stat.size()));
            element(xml, "getetag", etag(stat, method));
            xml.append("</prop><status>HTTP/1.1 200 OK</status></propstat></response>\n");
        }
        set("Content-Type", "application/xml");
        reply(exchange, 207, xml + "</multistatus>");
    }

    private int upload() throws IOException, InterruptedException {
        Path staged = Files.createTempFile(server.home(), "upload", "");
        try {
            try (OutputStream out = Files.newOutputStream(staged)) {
                byte[] piece = new byte[PIECE_BYTES];
                for (int count; (count = exchange.getRequestBody().readNBytes(piece, 0, piece.length)) > 0; ) {
                    pace(count);
                    out.write(piece, 0, count);
                }
            }
            int status = replace(
                    staged, file, header("If-Match"), header("If-None-Match").equals("*"));
            set("ETag", status < 300 ? etag(stat(file), method) : null);
            return status;
        } finally {
            Files.deleteIfExists(staged);
        }
    }

    private int move() throws IOException {
        Path target =
                locate(Names.percentDecode(URI.create(header("Destination")).getRawPath()));
        String tag = header("If").replaceFirst(".*\\(\\[(.*)]\\)", "$1");
        if (!header("If-Match").isEmpty() && !header("If-Match").equals(etag(stat(file), "PROPFIND"))) {
            return 412;
        }
        return replace(file, target, tag, header("Overwrite").equals("F"));
    }

    private int replace(Path source, Path target, String tag, boolean mustBeNew) throws IOException {
        synchronized (server) {
            boolean exists = Files.exists(target);
            if (!Files.isDirectory(target.getParent())) {
                return 409;
            }
            if ((exists && mustBeNew)
                    || (!tag.isEmpty()
                            && (!exists || tag.startsWith("W/") || !tag.equals(etag(stat(target), "PROPFIND"))))) {
                return 412;
            }
            if (Files.isDirectory(target)) {
                DirectoryTestOrigin.deleteTree(target);
            }
            Files.move(source, target, StandardCopyOption.ATOMIC_MOVE);
            return exists ? 204 : 201;
        }
    }

    private int makeCollection() throws IOException {
        if (Files.exists(file) || !Files.isDirectory(file.getParent())) {
            return Files.exists(file) ? 405 : 409;
        }
        Files.createDirectory(file);
        return 201;
    }

    private void pace(int count) throws InterruptedException {
        long rate = server.bytesPerSecond;
        if (rate > 0) {
            TimeUnit.NANOSECONDS.sleep(TimeUnit.SECONDS.toNanos(count) / rate);
        }
    }

    private String etag(BasicFileAttributes stat, String forMethod) {
        long nanos = stat.lastModifiedTime().to(TimeUnit.NANOSECONDS);
        return server.etags.apply(forMethod, "%x.%x.%x".formatted(stat.fileKey().hashCode(), nanos, stat.size()));
    }

    private String sha256() throws IOException {
        try {
            return Base64.getEncoder()
                    .encodeToString(MessageDigest.getInstance("SHA-256").digest(Files.readAllBytes(file)));
        } catch (NoSuchAlgorithmException e) {
            throw new IOException(e);
        }
    }

    private List<Path> children() throws IOException {
        try (Stream<Path> children = Files.list(file)) {
            return children.toList();
        }
    }

    private String href(Path member) {
        String relative = RawPaths.toText(server.root().relativize(member));
        return "/" + Names.percentEncode(relative) + (!relative.isEmpty() && Files.isDirectory(member) ? "/" : "");
    }

    private Path locate(String decoded) throws IOException {
        return server.file(ObjectPath.of(decoded.replaceFirst("/$", "")).text());
    }

    private String header(String name) {
        return Objects.requireNonNullElse(exchange.getRequestHeaders().getFirst(name), "");
    }

    private void set(String name, String value) {
        if (value != null) {
            exchange.getResponseHeaders().set(name, value);
        }
    }

    private static void element(StringBuilder xml, String name, String value) {
        if (value != null) {
            xml.append('<')
                    .append(name)
                    .append('>')
                    .append(value)
                    .append("</")
                    .append(name)
                    .append('>');
        }
    }

    private static BasicFileAttributes stat(Path member) throws IOException {
        return Files.readAttributes(member, BasicFileAttributes.class);
    }
}
