package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;
import static org.larderfs.origin.OriginCalls.slice;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.attribute.FileTime;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Lighttpd;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.ServerProcess;

/** One version's bytes are never taken for another's, whatever redirects and caches stand in the way. */
class HttpVersionsTest extends MockOrigins {
    private static final byte[] CHANGED = random(CONTENT.length, 2);

    @Test
    void aTagSurvivesARedirectWhoseTargetIsReused() throws IOException {
        try (MockServer door = door(() -> server)) {
            Origin origin = open(Settings.of(door.spec()), Map.of());
            Attributes old = origin.stat(FILE);
            for (int i = 0; i < 3; i++) {
                assertThat(read(origin, FILE, old, MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
            }
            assertThat(door.requests()).hasSize(1);

            replaceKeepingTime(server);

            assertFails(Reason.STALE, () -> read(origin, FILE, old, MIDDLE));
            assertFails(Reason.STALE, () -> read(open(Settings.of(door.spec()), Map.of()), FILE, old, MIDDLE));
            assertThat(readAll(origin, "f")).isEqualTo(CHANGED);
        }
    }

    @Test
    void aTargetWhoseGetLagsBehindItsHeadIsNotValidatedByTheHead() throws IOException {
        server.etags((method, tag) -> method.equals("GET") ? "\"old\"" : "\"new\"");
        try (MockServer door = door(() -> server)) {
            assertFails(Reason.STALE, () -> readAll(open(Settings.of(door.spec()), Map.of()), "f"));
        }
    }

    @Test
    void mirrorsWithTagsOfTheirOwnAreNoChange() throws IOException {
        AtomicInteger turn = new AtomicInteger();
        try (MockServer other = MockServer.start("http");
                MockServer door = door(() -> turn.getAndIncrement() % 2 == 0 ? server : other)) {
            other.put("f", CONTENT);
            Files.setLastModifiedTime(other.file("f"), Files.getLastModifiedTime(server.file("f")));
            Origin origin = open(Settings.of(door.spec()), Map.of());
            Attributes first = origin.stat(FILE);

            for (int i = 0; i < 3; i++) {
                assertThat(origin.stat(FILE)).isEqualTo(first);
                assertThat(read(origin, FILE, first, MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
            }
            assertThat(origin.describe(FILE, first).metadata()).containsKey("etag");
        }
    }

    @Test
    void aNodeThatStillHasThePreviousVersionIsNotValidatedAtTheDoor() throws IOException {
        try (MockServer node = MockServer.start("http")) {
            node.put("f", CONTENT);
            answer("GET", 307, "", "Location", node.spec() + "f");
            Origin origin = open("dav");
            assertThat(readAll(origin, "f")).isEqualTo(CONTENT);

            replaceKeepingTime(server);
            assertFails(Reason.STALE, () -> readAll(origin, "f"));

            replaceKeepingTime(node);
            assertThat(readAll(origin, "f")).isEqualTo(CHANGED);
        }
    }

    @Test
    void varnishCannotPassOldBytesOffAsNew() throws IOException {
        int port = ServerProcess.freePort();
        try (Lighttpd back = Lighttpd.start("dav")) {
            back.put("f", CONTENT);
            ProcessBuilder command = new ProcessBuilder(
                    ServerProcess.program("varnishd"),
                    "-F",
                    "-j",
                    "none",
                    "-T",
                    "none",
                    "-s",
                    "malloc,16m",
                    "-n",
                    back.home().resolve("varnish").toString(),
                    "-a",
                    "127.0.0.1:" + port,
                    "-b",
                    "127.0.0.1:" + back.port());
            try (ServerProcess varnish =
                    ServerProcess.start(command, back.home().resolve("varnish.log"), port)) {
                Settings front = Settings.of("dav://127.0.0.1:" + port + "/");
                Origin origin = open(front, Map.of());
                assertThat(readAll(origin, "f")).isEqualTo(CONTENT);

                replaceKeepingTime(back);

                assertThat(readAll(open(front, Map.of()), "f")).isEqualTo(CHANGED);
                assertThat(readAll(origin, "f")).isEqualTo(CHANGED);
                Origin cached = open(Settings.of("http://127.0.0.1:" + port + "/"), Map.of());
                assertThat(readAll(cached, "f")).as("what Varnish still has").isEqualTo(CONTENT);
            }
        }
    }

    @Test
    void aWholeReadBringsTheChecksumAlong() throws IOException {
        Origin origin = open("dav");
        Attributes attributes = origin.stat(FILE);
        try (Body body = origin.readDescribed(FILE, attributes)) {
            assertThat(body.description()).as("HEAD might know more").isNull();
        }
        server.digests(true);
        try (Body body = origin.readDescribed(FILE, attributes)) {
            assertThat(body.description()).isEqualTo(origin.describe(FILE, attributes));
        }
    }

    private static void replaceKeepingTime(DirectoryTestOrigin store) throws IOException {
        FileTime time = Files.getLastModifiedTime(store.file("f"));
        store.put("f", CHANGED);
        Files.setLastModifiedTime(store.file("f"), time);
    }

    private static MockServer door(Supplier<MockServer> target) throws IOException {
        MockServer door = MockServer.start("http");
        door.intercept(exchange -> {
            exchange.getResponseHeaders()
                    .set(
                            "Location",
                            target.get().spec()
                                    + exchange.getRequestURI().getPath().substring(1));
            return MockServer.reply(exchange, 302, "");
        });
        return door;
    }
}
