package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;
import static org.larderfs.origin.OriginCalls.slice;

import com.sun.net.httpserver.Headers;
import com.sun.net.httpserver.HttpExchange;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.MockServer;

/** A mock that answers as the Hub's documentation and its client library say. The real service is not tried. */
class HubOriginTest extends MockOrigins {
    private static final String TREE = "/api/datasets/ann/set/tree/refs%2Fpr%2F1";
    private static final String CONTENTS = "/datasets/ann/set/resolve/refs%2Fpr%2F1/";
    private static final ObjectPath LARGE = ObjectPath.ROOT.child("data").child("large file");
    private static final String GIT_ID = "1".repeat(40);

    private MockServer hub;
    private volatile String sha256 = Hashes.sha256Hex(CONTENT);
    private volatile String stored = "f";

    @BeforeEach
    void startHub() throws IOException {
        hub = MockServer.start("http");
        hub.intercept(this::answer);
    }

    @AfterEach
    void stopHub() throws IOException {
        hub.close();
    }

    @Test
    void aRepositoryIsListedInPagesAndReadFromItsStore() throws IOException {
        Origin origin = open("", "secret");
        Map<String, Attributes> listed = new HashMap<>();
        origin.list(LARGE.parent(), (name, kind, attributes) -> listed.put(name, attributes));
        Attributes large = listed.get(LARGE.name());
        hub.resetTraffic();

        for (int i = 0; i < 3; i++) {
            assertThat(read(origin, LARGE, large, MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
        }
        assertThat(origin.describe(LARGE, large).checksums()).containsExactly(new Checksum(Algorithm.SHA256, sha256));
        assertThat(hub.requests()).as("one redirect, and no stat to validate").hasSize(1);
        assertThat(headerValues(server, "Authorization")).isEmpty();

        assertThat(origin.stat(LARGE)).isEqualTo(large);
        assertThat(list(origin, "")).isEqualTo(Map.of("README.md", Kind.FILE, "data", Kind.DIRECTORY));
        assertThat(origin.stat(LARGE.parent()).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(readAll(origin, "README.md")).isEqualTo(bytes("hello"));
        assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("absent")));
        assertThat(list(open("/data", "secret"), "")).containsOnlyKeys(LARGE.name());
    }

    @Test
    void aBranchThatMovesNeverMixesVersions() throws IOException {
        Attributes old = open("", "secret").stat(LARGE);
        byte[] changed = random(CONTENT.length, 2);
        server.put("g", changed);
        stored = "g";
        sha256 = Hashes.sha256Hex(changed);
        Origin origin = open("", "secret");

        assertFails(Reason.STALE, () -> read(origin, LARGE, old, MIDDLE));
        assertThat(readAll(origin, LARGE.text())).isEqualTo(changed);
    }

    @Test
    void refusalsAndOtherPagesAreErrors() throws IOException {
        assertFails(Reason.DENIED, () -> open("", "").stat(ObjectPath.ROOT)).contains("HF_TOKEN");
        assertThat(headerValues(hub, "Authorization")).isEmpty();
        for (String body : List.of("<html>", "{}", "[{\"path\": \"x\"}]", "[")) {
            hub.intercept(exchange -> MockServer.reply(exchange, 200, body));
            assertFails(Reason.BAD_REPLY, () -> list(open("", "secret"), ""));
        }
    }

    private Origin open(String directory, String token) throws IOException {
        return open(
                Settings.of("hf://datasets/ann/set@refs/pr/1" + directory),
                Map.of("HF_ENDPOINT", hub.spec(), "HF_TOKEN", token, "BEARER_TOKEN", "for-another-server"));
    }

    private boolean answer(HttpExchange exchange) throws IOException {
        Headers headers = exchange.getResponseHeaders();
        if (!"Bearer secret".equals(exchange.getRequestHeaders().getFirst("Authorization"))) {
            return MockServer.reply(exchange, 401, "");
        }
        String body;
        switch (exchange.getRequestURI().toString()) {
            case TREE -> {
                headers.set("Link", "<" + hub.spec() + TREE.substring(1) + "?cursor=2>; rel=\"next\"");
                body = "[{'type': 'directory', 'oid': '%s', 'size': 0, 'path': 'data'}]".formatted(GIT_ID);
            }
            case TREE + "?cursor=2" ->
                body = "[{'type': 'file', 'oid': '%s', 'size': 5, 'path': 'README.md'}]".formatted(GIT_ID);
            case TREE + "/data" -> body = """
                    [{'type': 'file', 'oid': '%s', 'size': %d, 'path': 'data/large file',
                      'lfs': {'oid': '%s', 'size': %2$d, 'pointerSize': 131}}]""".formatted(GIT_ID, CONTENT.length, sha256);
            case CONTENTS + "README.md" -> {
                headers.set("ETag", '"' + GIT_ID + '"');
                headers.set("Content-Length", "5");
                body = "hello";
            }
            case CONTENTS + "data/large%20file" -> {
                headers.set("X-Linked-Etag", '"' + sha256 + '"');
                headers.set("Location", server.spec() + stored + "?signature=1");
                return MockServer.reply(exchange, 302, "");
            }
            default -> {
                return MockServer.reply(exchange, 404, "");
            }
        }
        return MockServer.reply(exchange, 200, body.replace('\'', '"'));
    }
}
