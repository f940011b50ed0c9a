package org.larderfs.origin;

import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Range;
import org.larderfs.servers.MockServer;

/** A fresh mock with one file for each test, and the origins that the test opens on it. */
@Timeout(60)
abstract class MockOrigins {
    static final byte[] CONTENT = random(300_000, 1);
    static final Range MIDDLE = new Range(100_000, 150_000);
    static final ObjectPath FILE = ObjectPath.ROOT.child("f");

    MockServer server;
    private final List<Origin> opened = new ArrayList<>();

    @BeforeEach
    void startServer() throws IOException {
        server = MockServer.start("http");
        server.put("f", CONTENT);
    }

    @AfterEach
    void stopServer() throws IOException {
        opened.forEach(Origin::close);
        server.close();
    }

    Origin open(String scheme) throws IOException {
        return open(Settings.of(server.spec(scheme)), Map.of());
    }

    Origin open(Settings settings, Map<String, String> environment) throws IOException {
        Origin origin = OriginAccess.open(settings, environment);
        opened.add(origin);
        return origin;
    }

    /** Every request of this method gets this reply. Headers come as name, value, name, value. */
    void answer(String method, int status, String body, String... headers) {
        server.intercept(exchange -> {
            if (!exchange.getRequestMethod().equals(method)) {
                return false;
            }
            for (int i = 0; i < headers.length; i += 2) {
                exchange.getResponseHeaders().add(headers[i], headers[i + 1]);
            }
            return MockServer.reply(exchange, status, body);
        });
    }

    static List<String> headerValues(MockServer of, String name) {
        return of.requests().stream()
                .map(request -> request.headers().getFirst(name))
                .filter(Objects::nonNull)
                .toList();
    }
}
