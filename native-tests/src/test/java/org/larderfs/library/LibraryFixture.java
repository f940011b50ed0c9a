package org.larderfs.library;

import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Settings;
import org.larderfs.servers.MockServer;

/** A web server with one file, and caches of it that are closed after the test. */
abstract class LibraryFixture {
    static final int MIB = 1 << 20;
    static final byte[] CONTENT = random(12 * MIB + 1234, 1);

    @TempDir
    Path home;

    MockServer server;
    private final List<Client> clients = new ArrayList<>();

    @BeforeEach
    void startServer() throws IOException {
        server = MockServer.start("http");
        server.put("f", CONTENT);
    }

    @AfterEach
    void stopAll() throws IOException {
        for (Client client : clients) {
            client.close();
        }
        server.close();
    }

    Client open(Settings settings) throws IOException {
        Client client = new Client(settings, home.resolve("cache" + clients.size()));
        clients.add(client);
        return client;
    }

    Path objectDirectory(Client client, String path) {
        return client.objectDirectory(server.spec().replaceFirst("/$", "") + "/" + path);
    }

    /** The bytes that the origin has sent since the last call. */
    long sentBytes() {
        long bytes = server.traffic().bodyBytes();
        server.resetTraffic();
        return bytes;
    }
}
