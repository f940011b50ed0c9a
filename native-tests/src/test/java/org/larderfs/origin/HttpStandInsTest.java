package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;

/** Pages that stand in for what was asked, and directories that cannot be listed, are never empty or deleted. */
class HttpStandInsTest extends MockOrigins {
    private static final ObjectPath DEEP = ObjectPath.ROOT.child("d").child("a.bin");

    @ParameterizedTest
    @ValueSource(
            strings = {
                "return 302 /notice/;",
                "return 301 /notice/index.html?from=$uri;",
                "return 307 /notice/gone;",
                "return 302 /notice/text;"
            })
    void aRedirectOfEverythingIsAnOutage(String redirect) throws IOException {
        try (Nginx nginx = Nginx.start("http", "location /notice/ { } location / { " + redirect + " }")) {
            nginx.put("notice/index.html", bytes("<a href=status>Back soon</a>"));
            nginx.put("notice/text", bytes("Back soon"));
            for (String scheme : List.of("http", "dav")) {
                Origin origin = open(Settings.of(nginx.spec(scheme)), Map.of());

                assertFails(Reason.UNREACHABLE, () -> origin.stat(ObjectPath.ROOT));
                assertFails(Reason.UNREACHABLE, () -> origin.stat(DEEP)).contains("/notice/", "maintenance");
                assertFails(Reason.UNREACHABLE, () -> list(origin, "d"));
            }
        }
    }

    @Test
    void aPageInPlaceOfEverythingIsNeitherFileNorIndex() throws IOException {
        try (Nginx nginx = Nginx.start("http", "location / { try_files /notice.html =503; }")) {
            nginx.put("notice.html", bytes("<a href=status>Back soon</a>"));
            Origin origin = open(nginx.settings(), Map.of());

            assertFails(Reason.UNREACHABLE, () -> origin.stat(DEEP));
            assertFails(Reason.UNREACHABLE, () -> list(origin, "d"));
        }
    }

    @Test
    void anAliasIsFollowedButALoginPageForOneDirectoryIsAnError() throws IOException {
        try (Nginx nginx = Nginx.start("http", """
                rewrite ^/latest(.*) /d$1 redirect;
                location /closed/ { return 302 /login/; }
                location = /one.bin { return 302 /login/index.html; }
                """)) {
            nginx.put("d/a.bin", CONTENT);
            nginx.put("login/index.html", bytes("Please log in"));
            Origin origin = open(nginx.settings(), Map.of());

            assertThat(origin.stat(ObjectPath.of("latest")).kind()).isEqualTo(Kind.DIRECTORY);
            assertThat(list(origin, "latest")).containsOnlyKeys("a.bin");
            assertFails(Reason.BAD_REPLY, () -> list(origin, "closed"));
            assertFails(Reason.BAD_REPLY, () -> origin.stat(ObjectPath.of("closed/a.bin")));
            assertFails(Reason.BAD_REPLY, () -> origin.stat(ObjectPath.of("one.bin")));
        }
    }

    @Test
    void aChangeIsNotRedirectedToAnotherName() throws IOException {
        server.put("notice", CONTENT);
        WritableOrigin origin = (WritableOrigin) open("dav");
        answer("DELETE", 307, "", "Location", "/notice");

        assertFails(Reason.UNREACHABLE, () -> origin.delete(FILE));
        assertThat(server.requests()).noneMatch(request -> request.path().equals("/notice"));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "<title>Index of /d</title> |",
                "<h1>Directory listing for /d/</h1><ul></ul> |",
                "<title>host - /d/</title> |",
                "<a href=/>Parent Directory</a> |",
                "<!doctype html><meta name=viewport><pre></pre> |",
                "<h1>Back soon</h1><a href=/>Home</a> | BAD_REPLY",
                "<pre>Service unavailable</pre> | BAD_REPLY",
                "<div id=app></div><script src=/app.js></script> | BAD_REPLY",
                "'' | BAD_REPLY",
                "<form><input type=password></form><a href=help>Help</a> | DENIED"
            })
    void onlyWhatLooksLikeAnIndexCanBeEmpty(String page, Reason failure) throws IOException {
        answer("GET", 200, page, "Content-Type", "text/html");
        if (failure == null) {
            assertThat(list(open("http"), "d")).isEmpty();
        } else {
            assertFails(failure, () -> list(open("http"), "d"));
        }
    }

    @Test
    void aDirectoryWhoseListingIsNotFoundStillExists() throws IOException {
        server.put("d/a.bin", CONTENT);
        server.intercept(
                exchange -> exchange.getRequestURI().getPath().equals("/d/") && MockServer.reply(exchange, 404, ""));

        assertFails(Reason.DENIED, () -> list(open("http"), "d")).contains("exists", "--file-list");
        assertFails(Reason.BAD_REPLY, () -> list(open("dav"), "d")).contains("exists");
        assertFails(Reason.NOT_FOUND, () -> list(open("http"), "absent"));
        assertFails(Reason.NOT_FOUND, () -> list(open("dav"), "absent"));
    }

    @Test
    void aBucketsAddressPointsToS3() throws IOException {
        answer("HEAD", 404, "", "x-amz-request-id", "1");
        Origin origin = open(Settings.of(server.spec() + "bucket/runs/"), Map.of());

        assertFails(Reason.BAD_SETTINGS, () -> origin.stat(ObjectPath.ROOT))
                .contains("s3://bucket/runs with --s3-endpoint http://127.0.0.1:" + server.port());
    }
}
