package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.S3Mock;
import org.larderfs.servers.S3Mock.Call;

/** What the documents of Amazon and of other stores say that they do, and the options for it. */
class S3ImitatorsTest extends S3MockFixture {
    @ParameterizedTest
    @ValueSource(strings = {"x&#x3;y", "x&#3;y", "x\u0003y", "x\ry", "x&y", "x\uFFFFy", "x\uFDD00041"})
    void aKeyThatXmlCannotCarryIsListedWithTheOthers(String written) throws IOException {
        String page = "<ListBucketResult>\r\n<IsTruncated>false</IsTruncated>"
                + Stream.of("a%2Bb+", written, "q&amp;&#x1F600;")
                        .map("<Contents><Key>%s</Key><Size>1</Size><ETag>e</ETag></Contents>"::formatted)
                        .collect(Collectors.joining("\r\n"))
                + "</ListBucketResult>";
        on("LIST", call -> call.reply(200, page));

        assertThat(list(origin, "")).containsOnlyKeys("a%2Bb+", written.replaceFirst("&#x?3;", "\u0003"), "q&😀");
    }

    @Test
    void oneOddEntryCostsThatEntryAndAnotherPrefixesListingIsAnError() throws IOException {
        String odd = "<Contents><Key>d/a</Key><Size>many</Size><LastModified>never</LastModified></Contents>"
                + "<Contents><Key>d/b%FF</Key></Contents><Contents><Size>1</Size></Contents>";
        on("LIST", call -> call.reply(200, S3Mock.page(false, null, odd)));
        assertThat(list(origin, "d")).containsOnlyKeys("a", "b\uDCFF");

        String root = "<CommonPrefixes><Prefix>d/</Prefix></CommonPrefixes><Contents><Key>x</Key></Contents>";
        on("LIST", call -> call.reply(200, S3Mock.page(false, null, root)));
        assertFails(Reason.BAD_REPLY, () -> list(origin, "d"));
        on("LIST", call -> call.reply(200, "<ListAllMyBucketsResult><Buckets/></ListAllMyBucketsResult>"));
        assertFails(Reason.BAD_REPLY, () -> list(origin, ""));
        on("LIST", call -> call.with("Location", "/maintenance").reply(302, ""));
        assertFails(Reason.UNREACHABLE, () -> list(origin, "")).contains("maintenance");
        on("LIST", call -> call.refuse(403, "AccessDenied"));
        assertFails(Reason.DENIED, () -> list(origin, "d"));
    }

    @Test
    void aThrottledPageIsAskedForAgainAlone() throws IOException {
        IntStream.range(0, 2500).forEach(i -> store.put("f" + i, new byte[0]));
        on("LIST", call -> {
            if (store.calls().size() == 3) {
                call.refuse(503, "SlowDown");
            }
        });
        assertThat(OriginCalls.retrying(origin, () -> list(origin, ""))).hasSize(2500);
        assertThat(store.calls()).hasSize(4);

        on("LIST", call -> call.with("Retry-After", "7").refuse(503, "SlowDown"));
        assertFails(Reason.UNREACHABLE, () -> list(origin, "")).contains("pause of 7 s");
    }

    @Test
    void linksShowInAListingWithoutFurtherRequests() throws IOException {
        Map.of("link.rclonelink", "target", "taken", "file", "taken.rclonelink", "hidden", "empty.rclonelink", "")
                .forEach((key, content) -> store.put(key, bytes(content)));

        assertThat(list(origin, ""))
                .isEqualTo(Map.of(
                        "link", Kind.SYMLINK,
                        "taken", Kind.FILE,
                        "taken.rclonelink", Kind.FILE,
                        "empty.rclonelink", Kind.FILE));
        assertThat(store.calls()).hasSize(1);
        assertThat(stat("taken").kind()).isEqualTo(Kind.FILE);
        assertFails(Reason.NOT_FOUND, () -> stat("empty"));
        assertFails(Reason.INVALID, () -> origin.requireStorable(ObjectPath.of("new.rclonelink")));
    }

    @Test
    void aMissingKeyThatIsAnsweredAsForbiddenIsMissingAndAForbiddenOneIsDenied() throws IOException {
        store.put("secret", bytes("x"));
        store.put("new2", bytes("x"));
        on("HEAD", call -> call.refuse(403, "AccessDenied"));

        assertFails(Reason.NOT_FOUND, () -> stat("new"));
        assertFails(Reason.DENIED, () -> stat("secret"));
        put("new", null, bytes("ours"));
        assertThat(store.get("new")).isEqualTo(bytes("ours"));
    }

    @Test
    void aFileIsFoundWithoutTheRightToList() throws IOException {
        store.put("f", bytes("x"));
        on("LIST", call -> call.refuse(403, "AccessDenied"));

        assertThat(readAll(origin, "f")).isEqualTo(bytes("x"));
        assertFails(Reason.DENIED, () -> stat("perhaps a directory"));
    }

    @Test
    void anObjectThatTheStoreWouldUnpackIsReadAsItIsStored() throws IOException {
        store.put("data.json", bytes("packed"));
        store.fault(call -> {
            if (!call.is("LIST") && !"gzip".equals(call.header("Accept-Encoding"))) {
                call.exchange.sendResponseHeaders(200, call.is("HEAD") ? -1 : 0);
                if (call.is("GET")) {
                    call.exchange.getResponseBody().write(bytes("unpacked text"));
                }
            }
        });

        assertThat(readAll(origin, "data.json")).isEqualTo(bytes("packed"));
    }

    @Test
    void aWholeReadBringsTheDescriptionUnlessTheStoreRefusesThat() throws IOException {
        store.put("f", bytes("x"));
        Attributes file = stat("f");
        store.fault(call -> call.with("x-amz-checksum-crc32", "AQIDBA==").with("x-amz-meta-run", "42"));
        try (Body body = origin.readDescribed(ObjectPath.of("f"), file)) {
            assertThat(store.calls()).hasSize(1);
            assertThat(body.description().checksums()).hasSize(1);
            assertThat(body.description()).isEqualTo(origin.describe(ObjectPath.of("f"), file));
        }

        on("GET", call -> {
            if (call.header("x-amz-checksum-mode") != null) {
                call.refuse(501, "NotImplemented");
            }
        });
        try (Body body = origin.readDescribed(ObjectPath.of("f"), file)) {
            assertThat(body.description()).isNull();
        }
    }

    @Test
    void theStoresRefusalTeachesTheRegionAndTheTime() throws IOException {
        store.fault(call -> {
            if (!call.header("Authorization").contains("/garage/")) {
                call.reply(400, "<Error><Code>AuthorizationHeaderMalformed</Code><Region>garage</Region></Error>");
            } else if (call.header("x-amz-date").startsWith("19")) {
                call.refuse(403, "RequestTimeTooSkewed");
            }
        });
        origin.close();
        origin = (WritableOrigin) OriginAccess.open(store.settings(), store.environment(), new StoppedIn1970());

        list(origin, "");
        list(origin, "");
        assertThat(store.calls()).hasSize(4);
    }

    @Test
    void eachOptionGoesWithTheRequestsThatTakeIt() throws IOException {
        Path file = Files.writeString(store.home().resolve("headers"), """
                # For the gateway
                X-Gateway-Token:  hush\r
                Cache-Control: max-age=5
                x-amz-server-side-encryption-customer-key: c2VjcmV0
                """);
        reopen(store.settings()
                .s3Headers(file)
                .s3KmsKey("alias/team")
                .s3StorageClass("ONEZONE_IA")
                .s3Acl("private")
                .s3RequesterPays(true));

        put("small", null, bytes("x"));
        put("large", null, new byte[(16 << 20) + 1]);
        origin.makeDirectory(ObjectPath.of("d"));
        readAll(origin, "small");
        rename(move("small", "moved"));
        for (Call call : store.calls()) {
            boolean creates = call.is("PUT") || call.is("BEGIN");
            assertThat(call.header("X-Gateway-Token")).isEqualTo("hush");
            assertThat(call.header("Authorization")).contains("x-amz-request-payer");
            assertThat(call.header("Cache-Control")).isEqualTo(creates ? "max-age=5" : null);
            assertThat(call.header("x-amz-storage-class")).isEqualTo(creates ? "ONEZONE_IA" : null);
            assertThat(Stream.of("acl", "server-side-encryption", "server-side-encryption-aws-kms-key-id")
                            .map(name -> call.header("x-amz-" + name))
                            .filter(Objects::nonNull))
                    .isEqualTo(creates || call.is("COPY") ? List.of("private", "aws:kms", "alias/team") : List.of());
            assertThat(call.header("x-amz-server-side-encryption-customer-key"))
                    .isEqualTo(call.is("LIST") || call.is("DELETE") ? null : "c2VjcmV0");
        }
        assertThat(calls("COPY").get(0).header("x-amz-copy-source-server-side-encryption-customer-key"))
                .isEqualTo("c2VjcmV0");
    }

    @Test
    void badOptionsAreNamedAndSecretsAreNot() throws IOException {
        Path file = store.home().resolve("headers");
        Files.writeString(file, "# nothing yet\n");
        assertFails(Reason.BAD_SETTINGS, () -> reopen(store.settings().s3Headers(file)))
                .contains("holds no header");
        for (String line : List.of("hush", "A b: hush", "A: hu\u0000sh", "Authorization: hush")) {
            Files.writeString(file, "\n" + line);
            assertFails(Reason.BAD_SETTINGS, () -> reopen(store.settings().s3Headers(file)))
                    .contains("line 2")
                    .doesNotContain("hush");
        }
        assertFails(
                        Reason.BAD_SETTINGS,
                        () -> reopen(store.settings().s3Encryption("AES256").s3KmsKey("k")))
                .contains("--s3-kms-key");
        assertFails(Reason.BAD_SETTINGS, () -> reopen(store.settings().s3Acl("private\r\nA: b")))
                .contains("--s3-acl");
        reopen(store.settings().s3VirtualHosted(true));
        assertFails(Reason.BAD_SETTINGS, () -> list(origin, "")).contains("host name");
    }

    /** The mock stands in as the proxy, so no name is ever looked up. */
    @ParameterizedTest
    @CsvSource({
        "s3://bucket/p, true, http://bucket.store.invalid/p/f, /us-east-1/s3/",
        "s3://lab:bucket/p, false, http://store.invalid/lab%3Abucket/p/f, /us-east-1/s3/",
        "s3://arn:aws:s3:eu-west-2:123456789012:accesspoint/door/p, false,"
                + " http://door-123456789012.store.invalid/p/f, /eu-west-2/s3/"
    })
    void aBucketIsAddressedThroughTheProxyAsItsKindDemands(String spec, boolean virtual, String url, String scope)
            throws IOException {
        Map<String, String> environment = new HashMap<>(store.environment());
        environment.put("http_proxy", store.endpoint().toString());
        store.fault(call -> call.reply(200, call.is("LIST") ? S3Mock.page(false, null, "") : ""));
        Settings settings =
                Settings.of(spec).s3Endpoint(URI.create("http://store.invalid")).s3VirtualHosted(virtual);

        try (Origin proxied = OriginAccess.open(settings, environment)) {
            proxied.stat(ObjectPath.of("f"));
        }
        assertThat(calls("HEAD").get(0).exchange.getRequestURI()).hasToString(url);
        assertThat(calls("HEAD").get(0).header("Authorization")).contains(scope);
    }

    private static final class StoppedIn1970 implements Clock {
        @Override
        public long nanos() {
            return Clock.SYSTEM.nanos();
        }

        @Override
        public long epochNanos() {
            return 0;
        }

        @Override
        public void sleep(long nanos) throws InterruptedIOException {
            Clock.SYSTEM.sleep(nanos);
        }
    }
}
