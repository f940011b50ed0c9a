package org.larderfs.servers;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import org.larderfs.Settings;

/** nginx with its index and WebDAV, both at once: the scheme only decides what {@link #spec} says. */
public final class Nginx extends WebServer implements TestServer {
    private static final String CONFIGURATION = """
            load_module /usr/lib/nginx/modules/ngx_http_dav_ext_module.so;
            load_module /usr/lib/nginx/modules/ngx_http_echo_module.so;
            daemon off;
            master_process off;
            pid @HOME@/nginx.pid;
            error_log stderr;
            events { worker_connections 2048; }
            http {
              types { text/html html; }
              default_type application/octet-stream;
              sendfile on;
              keepalive_requests 1000000;
              client_max_body_size 0;
              client_body_temp_path @HOME@/body;
              proxy_temp_path @HOME@/proxy;
              fastcgi_temp_path @HOME@/fastcgi;
              uwsgi_temp_path @HOME@/uwsgi;
              scgi_temp_path @HOME@/scgi;
              log_format counted '$request_method $status $body_bytes_sent $request_uri';
              access_log @HOME@/access.log counted;
              server {
                listen 127.0.0.1:@PORT@ %s;
                root @ROOT@;
                autoindex on;
                dav_methods PUT DELETE MKCOL COPY MOVE;
                dav_ext_methods PROPFIND OPTIONS;
                dav_access user:rw group:rw all:r;
                %s
              }
            }
            """;

    private final Certificates certificates;
    private final String directives;
    private int linesBeforeReset;

    private Nginx(String scheme, String directives) throws IOException {
        super(scheme);
        this.directives = directives;
        certificates = scheme.endsWith("s") ? Certificates.create(home()) : null;
    }

    /** {@code scheme} is http, https, dav or davs. */
    public static Nginx start(String scheme) throws IOException {
        return start(scheme, "");
    }

    /** With further directives for the server block, in which @HOME@ stands for {@link #home}. */
    public static Nginx start(String scheme, String directives) throws IOException {
        Nginx nginx = new Nginx(scheme, directives);
        nginx.resume();
        return nginx;
    }

    /** A distant server: each request waits, and each connection has a rate. Zero bytes a second is no limit. */
    public static Nginx far(String scheme, Duration delay, long bytesPerSecond) throws IOException {
        return start(scheme, String.format(Locale.ROOT, """
                limit_rate %d;
                location / { auth_request /.delay; }
                location = /.delay { internal; echo_sleep %.3f; echo ok; }
                """, bytesPerSecond, delay.toMillis() / 1000.0));
    }

    public Certificates certificates() {
        return certificates;
    }

    @Override
    public List<String> mountArguments() {
        return certificates == null
                ? List.of()
                : List.of("--ca-file", certificates.certificate("ca").toString());
    }

    @Override
    public Settings settings() {
        Settings settings = Settings.of(spec());
        return certificates == null ? settings : settings.caFile(certificates.certificate("ca"));
    }

    /** Finished requests since the last reset, each as "METHOD STATUS BODY-BYTES URI". */
    public List<String> requests() throws IOException {
        List<String> lines = Files.readAllLines(home().resolve("access.log"), StandardCharsets.ISO_8859_1);
        return lines.subList(linesBeforeReset, lines.size());
    }

    /** nginx logs a request just after its last byte, so an exact count may need a moment. */
    @Override
    public Traffic traffic() throws IOException {
        List<String> requests = requests();
        long bodyBytes = requests.stream()
                .filter(line -> line.startsWith("GET 20") && !line.endsWith("/"))
                .mapToLong(line -> Long.parseLong(line.split(" ")[2]))
                .sum();
        return new Traffic(requests.size(), bodyBytes);
    }

    @Override
    public void resetTraffic() throws IOException {
        linesBeforeReset += requests().size();
    }

    @Override
    protected List<String> command() throws IOException {
        String tls = "ssl; ssl_certificate @HOME@/server.pem; ssl_certificate_key @HOME@/server.key";
        String file = writeConfiguration(CONFIGURATION.formatted(certificates == null ? "" : tls, directives));
        return List.of(ServerProcess.program("nginx"), "-e", "stderr", "-p", home().toString(), "-c", file);
    }
}
