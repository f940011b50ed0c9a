package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.MockServer;

/** Index dialects and WebDAV listings that are odd or broken. */
class HttpListingsTest extends MockOrigins {
    private static final String SELF = member("/d/", "<D:resourcetype><D:collection/></D:resourcetype>");

    @ParameterizedTest
    @ValueSource(strings = {"%s", "./%s", "/pub/%s", "../pub/%s", "@pub/%s", "%s?download=1#top"})
    void namesComeFromLinksToDirectChildren(String shape) throws IOException {
        StringBuilder page = new StringBuilder("<table>");
        for (String link : List.of("a%20b", "sub/", "sub/deeper", "raw é[1]", "x&amp;y")) {
            String href = shape.formatted(link).replace("@", server.spec());
            page.append("<tr><td><A HREF='" + href + "'><img src=i.png></A><td><a href=\"" + href + "\">cut..&gt;</a>");
        }
        page.append("</table><a href=../>up</a><a href=?C=N;O=D>sort</a><a href=#top>top</a><a name=x></a>")
                .append("<a href=/pub2/x>x</a><a href=mailto:a@b.test>m</a><a href=//other.test/pub/x>x</a>")
                .append("<!-- <a href=comment> --><script>'<a href=script>'</script>");
        answer("GET", 200, page.toString(), "Content-Type", "text/html");

        assertThat(list(open("http"), "pub"))
                .isEqualTo(Map.of("a b", Kind.FILE, "sub", Kind.DIRECTORY, "raw é[1]", Kind.FILE, "x&y", Kind.FILE));
        assertThat(server.traffic().requests()).isEqualTo(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"<a href=%d>n</a> 1-Jan 12\n", "<li><a href=%d>n</a>", "<tr><td><a href=%d><b>n</b></a>"})
    void aLongIndexLosesNoEntry(String row) throws IOException {
        String rows = IntStream.range(0, 5000).mapToObj(row::formatted).collect(Collectors.joining());
        answer("GET", 200, (row.startsWith("<tr") ? "<table>" : "<pre>") + rows, "Content-Type", "text/html");

        assertThat(list(open("http"), "")).hasSize(5000);
    }

    @ParameterizedTest
    @ValueSource(strings = {"http", "dav"})
    void aListingThatIsCutIsAnError(String scheme) throws IOException {
        server.intercept(exchange -> {
            exchange.sendResponseHeaders(200, 0);
            exchange.getResponseBody().write(bytes("<D:multistatus xmlns:D='DAV:'>" + SELF + "<a href='x'>x</a>"));
            exchange.getResponseBody().flush();
            throw new IOException("cut on purpose");
        });

        assertFails(Reason.UNREACHABLE, () -> list(open(scheme), "d"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"http", "dav"})
    void aListingThatNeverEndsIsRefused(String scheme) throws IOException {
        server.intercept(exchange -> {
            exchange.sendResponseHeaders(200, 0);
            exchange.getResponseBody().write(bytes("<D:multistatus xmlns:D='DAV:'>"));
            byte[] filler = bytes("x".repeat(65536));
            while (true) {
                exchange.getResponseBody().write(filler);
            }
        });

        assertFails(Reason.BAD_REPLY, () -> list(open(scheme), "d")).contains("8 MiB");
    }

    @Test
    void whatIsNoIndexIsNoEmptyDirectory() throws IOException {
        answer("GET", 200, "[]", "Content-Type", "application/json");
        assertFails(Reason.BAD_REPLY, () -> list(open("http"), ""));

        answer("PROPFIND", 405, "");
        assertFails(Reason.BAD_REPLY, () -> list(open("dav"), "")).contains("no WebDAV");
    }

    @Test
    void aRootThatCannotBeListedSaysWhy() throws IOException {
        Origin file = open(Settings.of(server.spec("dav") + "f"), Map.of());
        assertFails(Reason.NOT_A_DIRECTORY, () -> file.stat(ObjectPath.ROOT)).contains("is a file");

        server.intercept(exchange -> MockServer.reply(exchange, 403, ""));
        assertFails(Reason.DENIED, () -> open("http").stat(ObjectPath.ROOT)).contains("index is on");
    }

    @Test
    void aUrlMayNameOneFileOrADirectoryWithoutItsSlash() throws IOException {
        server.put("d/d", bytes("inner"));
        Origin single = open(Settings.of(server.spec() + "f?key=secret"), Map.of());
        assertThat(single.url(FILE)).isEqualTo(server.spec() + "f");
        assertThat(server.traffic().requests()).isZero();

        assertThat(single.stat(ObjectPath.ROOT).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(list(single, "")).containsOnlyKeys("f");
        assertThat(readAll(single, "f")).isEqualTo(CONTENT);
        assertFails(Reason.NOT_FOUND, () -> single.stat(ObjectPath.of("d"))).doesNotContain("secret");
        assertThat(readAll(open(Settings.of(server.spec() + "d"), Map.of()), "d"))
                .isEqualTo(bytes("inner"));
    }

    @Test
    void aDirectoryIsFoundOnAServerThatKnowsItOnlyByItsSlash() throws IOException {
        server.put("d/x", bytes("x"));
        server.intercept(
                exchange -> exchange.getRequestURI().getPath().equals("/d") && MockServer.reply(exchange, 404, ""));

        assertThat(open("http").stat(ObjectPath.of("d")).kind()).isEqualTo(Kind.DIRECTORY);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/d/", "https://inner.test:8443/d/", "/behind/proxy/"})
    void hrefsNeedNotBeValidUris(String base) throws IOException {
        String members = SELF + member("/d/v[1].txt", "") + member("/d/n #2?.txt", "") + member("/d/50% a+b", "");
        answer("PROPFIND", 207, "\uFEFF" + multistatus(members.replace("/d/", base) + member("ok%2etxt", "")));

        assertThat(list(open("dav"), "d")).containsOnlyKeys("v[1].txt", "n #2?.txt", "50% a+b", "ok.txt");
    }

    @Test
    void aDocumentThatCannotBeTrustedIsAnError() throws IOException {
        Path secret = Files.writeString(server.home().resolve("secret"), "leaked");
        String external = "<!DOCTYPE m [<!ENTITY e SYSTEM '" + secret.toUri() + "'>]>";
        String truncated = "<D:response><D:href>/d/</D:href><D:status>HTTP/1.1 507 Too many</D:status></D:response>";
        Origin origin = open("dav");
        for (String document : List.of(
                multistatus(SELF + member("/d/a", "<D:displayname>&Atilde;</D:displayname>")),
                external + multistatus(SELF + member("/d/&e;", "")),
                multistatus(SELF + member("/d/a", "")).replace("</D:multistatus>", ""),
                multistatus(SELF + member("/d/a", "") + truncated),
                multistatus(member("/elsewhere/a", "")),
                multistatus(""),
                "<html><body>Please log in</body></html>",
                "")) {
            answer("PROPFIND", 207, document);
            assertFails(Reason.BAD_REPLY, () -> list(origin, "d")).doesNotContain("leaked");
        }
    }

    @Test
    void propertiesCountOnlyWhereTheirStatusIsGood() throws IOException {
        String missing = "<D:propstat><D:prop><D:getcontentlength>0</D:getcontentlength></D:prop>"
                + "<D:status>HTTP/1.1 404 Not Found</D:status></D:propstat></D:response>";
        String time = "<D:getlastmodified>2020-01-01T00:00:01Z</D:getlastmodified>";
        answer("PROPFIND", 207, multistatus(member("/f", time).replace("</D:response>", missing)));

        assertThat(readAll(open("dav"), "f")).isEqualTo(CONTENT);
    }

    private static String multistatus(String members) {
        return "<D:multistatus xmlns:D='DAV:'>" + members + "</D:multistatus>";
    }

    private static String member(String href, String properties) {
        return "<D:response><D:href>" + href + "</D:href><D:propstat><D:prop>" + properties
                + "</D:prop><D:status>HTTP/1.1 200 OK</D:status></D:propstat></D:response>";
    }
}
