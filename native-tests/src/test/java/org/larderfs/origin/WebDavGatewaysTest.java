package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.Apache;
import org.larderfs.servers.Lighttpd;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.ServerProcess;
import org.larderfs.servers.WebServer;

/** Changes through real proxies and gateways. */
class WebDavGatewaysTest extends MockOrigins {
    private static final String PASS = "location / { proxy_pass %s; proxy_set_header Host $http_host; %s }";

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void changesStayInAShareThatAProxyShowsAsItsRoot(boolean proxyTranslates) throws IOException {
        String translation = """
                set $to $http_destination; if ($to ~ ^(http://[^/]+)?/(.*)) { set $to $1/ann/$2; }
                proxy_set_header Destination $to;""";
        try (Nginx back = Nginx.start("http");
                Nginx front =
                        Nginx.start("dav", PASS.formatted(back.spec() + "ann/", proxyTranslates ? translation : ""))) {
            back.put("ann/f", bytes("inside"));
            back.put("f", bytes("outside"));
            Origin origin = open(front.settings(), Map.of());

            assertThat(list(origin, "")).containsOnlyKeys("f");
            replaceAndRename(origin);

            // A trial with the wrong path may leave its empty file behind.
            assertThat(back.files(""))
                    .filteredOn(name -> !proxyTranslates || !name.contains("/_larder-"))
                    .containsExactly("ann/g", "f");
            assertThat(back.get("ann/g")).isEqualTo(CONTENT);
            assertThat(back.get("f")).isEqualTo(bytes("outside"));
        }
    }

    @Test
    void aProxyThatHidesTheServersPathsCannotMisdirectAFile() throws IOException {
        String hiding = "sub_filter /ann/ /; sub_filter_once off; sub_filter_types *;";
        try (Nginx back = Nginx.start("http");
                Nginx front = Nginx.start("dav", PASS.formatted(back.spec() + "ann/", hiding))) {
            back.put("ann/f", bytes("inside"));
            back.put("f", bytes("outside"));
            WritableOrigin origin = (WritableOrigin) open(front.settings(), Map.of());

            Attributes stored = origin.put(FILE, origin.stat(FILE), new BytesPayload(CONTENT));

            assertFails(Reason.UNSUPPORTED, () -> OriginCalls.rename(origin, FILE, stored, ObjectPath.of("g")));
            assertThat(back.get("ann/f")).isEqualTo(CONTENT);
            assertThat(back.get("f")).isEqualTo(bytes("outside"));
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"lighttpd", "apache"})
    void movesWorkBehindAProxyThatEndsTls(String name) throws IOException {
        try (WebServer back = name.equals("apache") ? Apache.start("dav") : Lighttpd.start("dav");
                Nginx front = Nginx.start("davs", PASS.formatted(back.spec("http"), ""))) {
            back.put("f", bytes("old"));

            replaceAndRename(open(front.settings(), Map.of()));

            assertThat(back.files("")).containsExactly("g");
            assertThat(back.get("g")).isEqualTo(CONTENT);
        }
    }

    @Test
    void changesPassAProxyThatClosesEachConnectionUnannounced() throws IOException {
        int port = ServerProcess.freePort();
        Path settings = Files.writeString(server.home().resolve("proxy.conf"), "Port " + port + "\nListen 127.0.0.1\n");
        ProcessBuilder command = new ProcessBuilder("tinyproxy", "-d", "-c", settings.toString());
        Path log = server.home().resolve("proxy.log");
        try (Nginx back = Nginx.start("dav");
                ServerProcess proxy = ServerProcess.start(command, log, port)) {
            back.put("f", bytes("old"));
            // The same address, spelled so that it does not count as loopback.
            Settings spelled = Settings.of(back.spec().replace("127.0.0.1", "127.1"));

            replaceAndRename(open(spelled, Map.of("http_proxy", "127.0.0.1:" + port)));

            assertThat(back.get("g")).isEqualTo(CONTENT);
        }
        assertThat(log).content().contains("MOVE http://127.1");
    }

    @Test
    void aServerWithoutMoveGetsAPlainPut() throws IOException {
        try (Nginx nginx = Nginx.start("dav", "location / { dav_methods PUT DELETE MKCOL; }")) {
            WritableOrigin origin = (WritableOrigin) open(nginx.settings(), Map.of());

            Attributes first = origin.put(FILE, null, new BytesPayload(bytes("first")));
            Attributes second = origin.put(FILE, first, new BytesPayload(CONTENT));

            assertFails(Reason.STALE, () -> origin.put(FILE, first, new BytesPayload(bytes("late"))));
            assertFails(Reason.UNSUPPORTED, () -> OriginCalls.rename(origin, FILE, second, ObjectPath.of("g")));
            assertThat(nginx.files("")).containsExactly("f");
            assertThat(nginx.get("f")).isEqualTo(CONTENT);
            assertThat(nginx.requests())
                    .filteredOn(line -> line.startsWith("MOVE"))
                    .hasSize(1);
        }
    }

    private static void replaceAndRename(Origin origin) throws IOException {
        WritableOrigin writable = (WritableOrigin) origin;
        Attributes stored = writable.put(FILE, origin.stat(FILE), new BytesPayload(CONTENT));
        OriginCalls.rename(writable, FILE, stored, ObjectPath.of("g"));
    }
}
