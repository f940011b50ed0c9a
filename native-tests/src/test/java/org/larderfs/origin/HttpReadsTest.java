package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;
import static org.larderfs.origin.OriginCalls.slice;

import com.sun.net.httpserver.Headers;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.MockServer.Fault;

/** Reads from servers that fail, bend the rules or make use of their freedoms. */
class HttpReadsTest extends MockOrigins {
    private static final List<Range> THREE = List.of(new Range(0, 2), new Range(4, 2), new Range(8, 2));

    @ParameterizedTest
    @EnumSource(names = {"UNAVAILABLE", "THROTTLED", "RESET", "SILENT"})
    void anOutageIsNeverADeletion(Fault fault) throws IOException {
        for (String scheme : List.of("http", "dav")) {
            Attributes attributes = open(scheme).stat(FILE);
            Origin origin = open(Settings.of(server.spec(scheme)).timeout(Duration.ofMillis(100)), Map.of());
            server.fault(fault);

            assertFails(Reason.UNREACHABLE, () -> origin.stat(FILE));
            assertFails(Reason.UNREACHABLE, () -> list(origin, ""));
            assertFails(Reason.UNREACHABLE, () -> read(origin, FILE, attributes, MIDDLE));
            server.fault(Fault.NONE);
        }
    }

    @ParameterizedTest
    @CsvSource({"STALL_MID_BODY,UNREACHABLE", "RESET_MID_BODY,UNREACHABLE", "SHORT_206,BAD_REPLY"})
    void aBodyThatIsCutIsAnError(Fault fault, Reason reason) throws IOException {
        Attributes attributes = open("http").stat(FILE);
        Duration timeout = Duration.ofMillis(fault == Fault.STALL_MID_BODY ? 300 : 30_000);
        Origin origin = open(Settings.of(server.spec()).timeout(timeout), Map.of());
        server.fault(fault);

        assertFails(reason, () -> read(origin, FILE, attributes, MIDDLE));
    }

    @Test
    void closingTheOriginEndsRequestsInFlight() throws IOException {
        Origin origin = open(Settings.of(server.spec()).timeout(Settings.FOREVER), Map.of());
        server.fault(Fault.SILENT);
        CompletableFuture<?> waiting =
                CompletableFuture.runAsync(() -> assertFails(Reason.UNREACHABLE, () -> origin.stat(FILE)));
        await().until(() -> server.traffic().requests() == 1);

        origin.close();
        waiting.join();
        assertFails(Reason.UNREACHABLE, () -> origin.stat(FILE));
    }

    @Test
    void requestsShareOneConnectionAndAskForIdentity() throws IOException {
        Set<InetSocketAddress> clients = ConcurrentHashMap.newKeySet();
        server.intercept(exchange -> {
            clients.add(exchange.getRemoteAddress());
            return false;
        });
        for (String scheme : List.of("http", "dav")) {
            Origin origin = open(scheme);
            list(origin, "");
            assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("absent")));
            assertThat(readAll(origin, "f")).isEqualTo(readAll(origin, "f"));
        }

        assertThat(clients).hasSize(2);
        assertThat(headerValues(server, "Accept-Encoding")).containsOnly("identity");
    }

    @Test
    void aServerThatIgnoresRangesGivesTheWholeObject() throws IOException {
        Origin origin = open("http");
        server.fault(Fault.IGNORE_RANGE);

        try (Body body = origin.read(FILE, origin.stat(FILE), MIDDLE)) {
            assertThat(body.range()).isEqualTo(new Range(0, CONTENT.length));
        }
        assertThat(read(origin, FILE, origin.stat(FILE), MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
    }

    @Test
    void aServerThatCapsAndAlignsRangesIsAskedForTheRest() throws IOException {
        Origin origin = open("http");
        server.intercept(exchange -> {
            String range = exchange.getRequestHeaders().getFirst("Range");
            if (range == null) {
                return false;
            }
            int start = Integer.parseInt(range.split("[=-]")[1]) / 65536 * 65536;
            exchange.getResponseHeaders().set("Content-Range", "bytes " + start + "-" + (start + 65535) + "/*");
            exchange.sendResponseHeaders(206, 65536);
            exchange.getResponseBody().write(CONTENT, start, 65536);
            return true;
        });

        assertThat(read(origin, FILE, origin.stat(FILE), MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
    }

    @ParameterizedTest
    @CsvSource({
        "206,bytes 1-4/10,,BAD_REPLY",
        "206,nonsense,,BAD_REPLY",
        "206,bytes 0-3/11,,STALE",
        "206,bytes 0-3/4,gzip,BAD_REPLY",
        "200,'',,STALE",
        "200,'',gzip,BAD_REPLY",
        "416,bytes */0,,STALE"
    })
    void otherBytesThanWereAskedForAreRefused(int status, String range, String encoding, Reason reason)
            throws IOException {
        server.put("f", bytes("0123456789"));
        Origin origin = open("http");
        answer("GET", status, "xxxx", "Content-Range", range, "Content-Encoding", Objects.toString(encoding, ""));

        assertFails(reason, () -> read(origin, FILE, origin.stat(FILE), new Range(0, 4)));
    }

    @ParameterizedTest
    @ValueSource(strings = {"http", "dav"})
    void aSizeThatIsNotStatedIsMeasured(String scheme) throws IOException {
        Origin origin = open(scheme);
        server.fault(Fault.NO_SIZE);

        origin.list(
                ObjectPath.ROOT,
                (name, kind, attributes) -> assertThat(attributes).isNull());
        assertThat(readAll(origin, "f")).isEqualTo(CONTENT);
        Attributes shorter = Attributes.file(10, 0, Version.NONE);
        assertFails(Reason.STALE, () -> read(origin, FILE, shorter, new Range(0, 10)));
    }

    @ParameterizedTest
    @ValueSource(ints = {200, 403, 405})
    void aHeadThatIsRefusedOrSaysZeroIsNotBelieved(int status) throws IOException {
        answer("HEAD", status, "", "Content-Length", "0");

        assertThat(open("http").stat(FILE).sizeBytes()).isEqualTo(CONTENT.length);
        assertThat(server.traffic().bodyBytes()).isEqualTo(1);
    }

    @ParameterizedTest
    @CsvSource({"http,302", "http,307", "dav,302", "dav,307"})
    void redirectsKeepMethodAndRangeButNotTheLogin(String scheme, int status) throws IOException {
        Path netrc = Files.writeString(server.home().resolve("netrc"), "machine 127.0.0.1 login a password b");
        try (MockServer door = MockServer.start(scheme)) {
            AtomicInteger signature = new AtomicInteger();
            door.intercept(exchange -> {
                String target = exchange.getRequestURI().getRawPath().substring(1);
                exchange.getResponseHeaders().set("Location", server.spec() + target + "?s=%2B" + signature.get());
                return MockServer.reply(exchange, status, "moved");
            });
            server.intercept(exchange -> !exchange.getRequestURI().getRawQuery().equals("s=%2B" + signature.get())
                    && MockServer.reply(exchange, 403, "expired"));
            Origin origin = open(Settings.of(door.spec()).netrcFile(netrc), Map.of());

            assertThat(list(origin, "")).containsOnlyKeys("f");
            Attributes attributes = origin.stat(FILE);
            signature.incrementAndGet();
            assertThat(read(origin, FILE, attributes, MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));
            assertThat(server.traffic().bodyBytes()).isEqualTo(MIDDLE.length());
            assertThat(headerValues(door, "Authorization")).hasSize(3);
            assertThat(headerValues(server, "Authorization")).isEmpty();

            Files.writeString(netrc, "machine 127.0.0.1:" + server.port() + " login c password d");
            open(Settings.of(door.spec()).netrcFile(netrc), Map.of()).stat(FILE);
            assertThat(headerValues(server, "Authorization")).containsExactly("Basic Yzpk");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"http", "dav"})
    void aStorageNodeWithTagsOfItsOwnIsValidatedAtTheDoor(String scheme) throws IOException {
        try (MockServer node = MockServer.start("http")) {
            node.put("other", CONTENT);
            node.put("f", CONTENT);
            answer("GET", 307, "", "Location", node.spec() + "f");
            Origin origin = open(scheme);
            Attributes attributes = origin.stat(FILE);
            assertThat(read(origin, FILE, attributes, MIDDLE)).isEqualTo(slice(CONTENT, MIDDLE));

            server.put("f", random(CONTENT.length, 2));
            assertFails(Reason.STALE, () -> read(origin, FILE, attributes, MIDDLE));
        }
    }

    @Test
    void redirectsAreLimitedAndStayWithinHttp() throws IOException {
        Origin origin = open("http");
        answer("HEAD", 302, "", "Location", "/f?secret");
        assertFails(Reason.BAD_REPLY, () -> origin.stat(FILE))
                .contains("10 redirects")
                .doesNotContain("secret");

        answer("HEAD", 302, "", "Location", server.file("f").toUri().toString());
        assertFails(Reason.BAD_REPLY, () -> origin.stat(FILE));
    }

    @Test
    void onlyAVersionFromTheCurrentTickOfACoarseClockIsProvisional() throws IOException {
        Origin origin = open("http");
        server.etags((method, tag) -> null);
        assertThat(origin.stat(FILE).version().provisional()).isFalse();

        await().until(() -> {
            Files.setLastModifiedTime(server.file("f"), FileTime.from(Instant.now()));
            return origin.stat(FILE).version().provisional();
        });
        server.etags((method, tag) -> tag);
        assertThat(origin.stat(FILE).version().provisional()).isFalse();
    }

    @ParameterizedTest
    @CsvSource({"'4-5,8-9,0-1'", "'0-5,8-9'", "0-9"})
    void rangesMayComeReorderedOrMerged(String parts) throws IOException {
        List<ByteBuffer> buffers = readThree(multipart(parts));

        assertThat(buffers).extracting(buffer -> new String(buffer.array())).containsExactly("01", "45", "89");
    }

    @Test
    void rangesThatAreMissingOrCutAreNeverPassedOn() {
        assertFails(Reason.UNSUPPORTED, () -> readThree(multipart("0-1,4-5")));
        assertFails(Reason.UNSUPPORTED, () -> readThree(multipart("0-1,4-5,8-9").replace("\n45", "\n4")));
        assertFails(Reason.STALE, () -> readThree(multipart("0-1,4-5,8-9").replace("/10", "/11")));
    }

    @Test
    void checksumsAreReadInEveryCommonForm() throws IOException {
        server.put("f", bytes("abc"));
        Origin origin = open("dav");
        Attributes attributes = origin.stat(FILE);
        server.digests(true);
        server.intercept(exchange -> {
            Headers headers = exchange.getResponseHeaders();
            headers.add("Digest", "ADLER32=24d0127, unixsum=1, SHA-512=short, crc32c=Nks/tw==");
            headers.add("Content-MD5", "kAFQmDzST7DWlj99KOF/cg==");
            headers.add("OC-Checksum", "SHA1:A9993E364706816ABA3E25717850C26C9CD0D89D");
            headers.add("Content-Language", "de");
            return false;
        });

        Description description = origin.describe(FILE, attributes);
        assertThat(description.checksums())
                .containsExactly(
                        new Checksum(
                                Algorithm.SHA256, "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"),
                        new Checksum(Algorithm.SHA1, "a9993e364706816aba3e25717850c26c9cd0d89d"),
                        new Checksum(Algorithm.MD5, "900150983cd24fb0d6963f7d28e17f72"),
                        new Checksum(Algorithm.CRC32C, "364b3fb7"),
                        new Checksum(Algorithm.ADLER32, "024d0127"));
        assertThat(description.metadata()).containsEntry("content-language", "de");
        assertThat(headerValues(server, "Want-Digest"))
                .singleElement()
                .asString()
                .contains("adler32");
        server.put("f", bytes("xyz"));
        assertFails(Reason.STALE, () -> origin.describe(FILE, attributes));
    }

    private List<ByteBuffer> readThree(String reply) throws IOException {
        server.put("f", bytes("0123456789"));
        Origin origin = open("http");
        answer("GET", 206, reply, "Content-Type", "multipart/byteranges; boundary=\"cut\"");
        List<ByteBuffer> buffers =
                THREE.stream().map(range -> ByteBuffer.allocate(2)).toList();
        origin.readVector(FILE, origin.stat(FILE), THREE, buffers);
        return buffers;
    }

    private static String multipart(String parts) {
        StringBuilder body = new StringBuilder();
        for (String part : parts.split(",")) {
            body.append("\r\n--cut\r\ncontent-range: bytes " + part + "/10\r\n\r\n");
            body.append("0123456789", part.charAt(0) - '0', part.charAt(2) - '0' + 1);
        }
        return body + "\r\n--cut--\r\n";
    }
}
