package org.larderfs.daemon.service;

import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import com.sun.net.httpserver.HttpsConfigurator;
import com.sun.net.httpserver.HttpsServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.util.Base64;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import org.larderfs.internal.util.Names;

/**
 * Serves one file of zeros on loopback, with a web server's index and as the S3 bucket {@link #BUCKET}, so that a
 * rehearsal loads the classes of those origins.
 */
public final class ClassLoadingServer implements AutoCloseable {
    public static final String FILE = "file";
    public static final String BUCKET = "bucket";

    private static final int SIZE_BYTES = 3 << 20;
    private static final Pattern RANGE = Pattern.compile("bytes=(\\d{1,7})-(\\d{1,7})");

    private static final String LISTING = "<ListBucketResult><IsTruncated>false</IsTruncated>%s</ListBucketResult>";
    private static final String LISTED = "<Contents><Key>" + FILE + "</Key><ETag>&quot;1&quot;</ETag><Size>"
            + SIZE_BYTES + "</Size><LastModified>2026-01-01T00:00:00.000Z</LastModified></Contents>";
    private static final String PASSWORD = "rehearsal";

    private final HttpServer server;

    private ClassLoadingServer(HttpServer server) throws IOException {
        this.server = server;
        server.bind(new InetSocketAddress(InetAddress.getByName("127.0.0.1"), 0), 0);
        server.createContext("/", ClassLoadingServer::answer);
        server.start();
    }

    public static ClassLoadingServer plain() throws IOException {
        return new ClassLoadingServer(HttpServer.create());
    }

    /** Speaks TLS with a new certificate, which it writes to the file. On a Java without keytool it speaks plain HTTP. */
    public static ClassLoadingServer secure(Path certificateFile) throws IOException {
        Path keytool = Path.of(System.getProperty("java.home"), "bin", "keytool");
        Path keys = certificateFile.resolveSibling("keys.p12");
        if (!Files.isExecutable(keytool)) {
            return plain();
        }
        String arguments =
                "-J-XX:TieredStopAtLevel=1 -J-XX:-UsePerfData -genkeypair -alias server -keyalg RSA -keysize 2048 -dname CN=rehearsal"
                        + " -ext san=ip:127.0.0.1 -storepass " + PASSWORD + " -keystore " + keys.getFileName();
        ProcessBuilder command = new ProcessBuilder(keytool.toString())
                .directory(keys.resolveSibling(".").toFile())
                .redirectErrorStream(true)
                .redirectOutput(ProcessBuilder.Redirect.DISCARD);
        command.command().addAll(List.of(arguments.split(" ")));
        if (command.start().onExit().join().exitValue() != 0) {
            return plain();
        }
        try {
            KeyStore store = KeyStore.getInstance(keys.toFile(), PASSWORD.toCharArray());
            Files.writeString(
                    certificateFile,
                    "-----BEGIN CERTIFICATE-----\n"
                            + Base64.getMimeEncoder()
                                    .encodeToString(
                                            store.getCertificate("server").getEncoded())
                            + "\n-----END CERTIFICATE-----\n");
            KeyManagerFactory managers = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
            managers.init(store, PASSWORD.toCharArray());
            SSLContext context = SSLContext.getInstance("TLS");
            context.init(managers.getKeyManagers(), null, null);
            HttpsServer server = HttpsServer.create();
            server.setHttpsConfigurator(new HttpsConfigurator(context));
            return new ClassLoadingServer(server);
        } catch (GeneralSecurityException e) {
            return plain();
        }
    }

    public boolean isSecure() {
        return server instanceof HttpsServer;
    }

    public String url() {
        return (isSecure() ? "https" : "http") + "://127.0.0.1:"
                + server.getAddress().getPort() + "/";
    }

    private static void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            String query = exchange.getRequestURI().getQuery();
            if (query != null) {
                byte[] listing = Names.toBytes(LISTING.formatted(query.endsWith("prefix=") ? LISTED : ""));
                exchange.sendResponseHeaders(200, listing.length);
                exchange.getResponseBody().write(listing);
                return;
            }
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
