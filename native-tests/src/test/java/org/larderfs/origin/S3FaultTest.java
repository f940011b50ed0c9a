package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.OriginAccess;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.S3Mock;

/** Stores that fail, or that differ from AWS. */
@Timeout(120)
class S3FaultTest {
    private final ObjectPath file = ObjectPath.ROOT.child("f");
    private S3Mock store;
    private WritableOrigin origin;
    private Attributes version;

    @BeforeEach
    void start() throws IOException {
        store = new S3Mock();
        origin = (WritableOrigin) store.open();
        assertThat(store.calls()).isEmpty();
        store.put("f", bytes("0123456789"));
        version = origin.stat(file);
    }

    @AfterEach
    void stop() throws IOException {
        origin.close();
        store.close();
    }

    @Test
    void keysThatAreNoPathsAreNeverFoldedIntoOthers() throws IOException {
        for (String key : List.of("d//x", "d/x", "d/y", "/lead", "d/./z", "d/../up", "d/", "d/empty/")) {
            store.put(key, bytes(key));
        }

        assertThat(list(origin, "").keySet()).filteredOn(Names::isShowable).containsExactly("d", "f");
        assertThat(list(origin, "d").keySet()).filteredOn(Names::isShowable).containsExactly("empty", "x", "y");
        assertThat(readAll(origin, "d/x")).isEqualTo(bytes("d/x"));
        assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("d/z")));
        assertFails(Reason.NOT_A_DIRECTORY, () -> list(origin, "f"));
    }

    @Test
    void pathsThatAreNoKeysAreRefused() throws IOException {
        String longest = ("n".repeat(204) + "/").repeat(4) + "n".repeat(204);
        store.put(longest, bytes("x"));

        assertThat(readAll(origin, longest)).isEqualTo(bytes("x"));
        assertFails(Reason.NAME_TOO_LONG, () -> origin.stat(ObjectPath.of(longest + "n")));
        assertFails(Reason.INVALID, () -> origin.put(ObjectPath.of("caf\uDCE9"), null, new BytesPayload(bytes("x"))));
    }

    @Test
    void shortAndEmptyPagesStillGiveEveryKey() throws IOException {
        IntStream.range(0, 2500).forEach(i -> store.put("d/" + i + " %41+", bytes("x")));
        store.fault(call -> {
            String token = call.query.getOrDefault("continuation-token", "");
            if (token.startsWith("again:")) {
                call.query.put("continuation-token", token.substring("again:".length()));
                call.query.merge("max-keys", "700", (asked, cap) -> asked.equals("1") ? asked : cap);
            } else if (call.is("LIST")) {
                call.reply(200, S3Mock.page(true, "again:" + token, ""));
            }
        });

        assertThat(list(origin, "d")).hasSize(2500).containsKey("2499 %41+");
        assertThat(store.calls()).hasSize(8);
        assertThat(origin.stat(ObjectPath.of("d")).kind()).isEqualTo(Kind.DIRECTORY);

        store.fault(call -> call.tokens = false);
        assertThat(list(origin, "d")).hasSize(2500);
    }

    @Test
    void aListingThatCannotEndIsAnError() {
        String entry = "<Contents><Key>a</Key><Size>1</Size></Contents>";
        List<S3Mock.Fault> faults = List.of(
                call -> call.reply(200, S3Mock.page(true, null, entry)),
                call -> call.reply(200, S3Mock.page(true, "same", "")),
                call -> call.reply(200, S3Mock.page(true, UUID.randomUUID().toString(), entry)),
                call -> call.reply(200, S3Mock.page(true, UUID.randomUUID().toString(), "")),
                call -> call.reply(200, S3Mock.page(false, null, entry).replace("</ListBucketResult>", "")),
                call -> call.reply(200, "<html><body>Log in to the network</body></html>"),
                call -> call.reply(200, ""),
                call -> call.reply(200, S3Mock.page(true, null, "")),
                call -> {
                    call.exchange.sendResponseHeaders(200, 0);
                    while (true) {
                        call.exchange.getResponseBody().write(new byte[65_536]);
                    }
                },
                call -> call.reply(404, "no such page"));

        for (S3Mock.Fault fault : faults) {
            store.fault(fault);
            assertFails(Reason.BAD_REPLY, () -> list(origin, ""));
        }
    }

    @ParameterizedTest
    @CsvSource({
        "503, SlowDown, UNREACHABLE, SlowDown",
        "429, TooManyRequests, UNREACHABLE, busy",
        "500, InternalError, UNREACHABLE, failing",
        "400, RequestTimeout, UNREACHABLE, RequestTimeout",
        "403, AccessDenied, DENIED, permissions",
        "400, ExpiredToken, DENIED, expired",
        "403, RequestTimeTooSkewed, DENIED, clock",
        "403, InvalidObjectState, DENIED, archived",
        "301, PermanentRedirect, BAD_SETTINGS, --s3-region eu-north-1",
        "404, NoSuchBucket, BAD_SETTINGS, no bucket"
    })
    void aRefusalIsExplainedAfterOneAttempt(int status, String code, Reason reason, String words) {
        store.fault(call -> call.with("x-amz-bucket-region", "eu-north-1").refuse(status, code));

        assertFails(reason, () -> read(origin, file, version, new Range(0, 1))).contains(words);
        assertThat(store.calls()).hasSize(1);
        assertFails(reason, () -> origin.stat(file)).contains(words);
    }

    @Test
    void aReplyIsCheckedEvenIfTheStoreIgnoresTheCondition() throws IOException {
        Range range = new Range(2, 3);
        store.fault(call -> call.range = null);
        assertThat(read(origin, file, version, range)).isEqualTo(bytes("234"));
        assertThat(store.calls().get(0).header("If-Match"))
                .isEqualTo('"' + version.version().etag().orElseThrow() + '"');

        store.fault(call -> call.range = "bytes=1-3");
        assertFails(Reason.BAD_REPLY, () -> read(origin, file, version, range));
        store.fault(call -> call.with("Content-Range", "bytes 2-4/10").reply(206, "23"));
        assertFails(Reason.BAD_REPLY, () -> read(origin, file, version, range));
        store.fault(call -> {
            call.with("Content-Range", "bytes 2-4/10").exchange.sendResponseHeaders(206, 3);
            call.exchange.getResponseBody().write('2');
            call.exchange.getResponseBody().flush();
            throw new IOException("cut");
        });
        assertFails(Reason.UNREACHABLE, () -> read(origin, file, version, range));

        store.fault(call -> {});
        store.put("f", bytes("abcdefghij"));
        assertFails(Reason.STALE, () -> read(origin, file, version, range));
    }

    @Test
    void silenceEndsARequestInEveryPhase() throws IOException {
        try (Origin hasty = OriginAccess.open(store.settings().timeout(Duration.ofMillis(400)), store.environment())) {
            store.fault(call -> {
                if (call.is("GET")) {
                    call.with("Content-Range", "bytes 0-9/10").exchange.sendResponseHeaders(206, 10);
                    call.exchange.getResponseBody().flush();
                }
                if (!call.is("HEAD")) {
                    Thread.sleep(Long.MAX_VALUE);
                }
            });
            BytesPayload overSocketBuffers = new BytesPayload(new byte[16 << 20]);

            assertFails(Reason.UNREACHABLE, () -> list(hasty, "")).contains("in time");
            assertFails(Reason.UNREACHABLE, () -> read(hasty, file, version, new Range(0, 10)))
                    .contains("in time");
            assertFails(Reason.UNREACHABLE, () -> ((WritableOrigin) hasty).put(file, version, overSocketBuffers))
                    .contains("in time");
        }
    }

    @Test
    void onlyChecksumsOfTheWholeObjectAreDescribed() throws IOException {
        store.put("parts", bytes("abc"), "-3");
        ObjectPath parts = ObjectPath.of("parts");
        Attributes ofParts = origin.stat(parts);
        assertThat(readAll(origin, "parts")).isEqualTo(bytes("abc"));
        assertThat(origin.describe(file, version)).isEqualTo(Description.EMPTY);

        store.fault(call -> call.with("x-amz-checksum-crc32c", "AQIDBA==").with("x-amz-checksum-sha1", "AQID"));
        assertThat(origin.describe(file, version).checksums())
                .containsExactly(new Checksum(Algorithm.CRC32C, "01020304"));
        assertThat(store.calls().get(0).header("x-amz-checksum-mode")).isEqualTo("ENABLED");
        assertThat(origin.describe(parts, ofParts).checksums()).isEmpty();

        for (String type : List.of("COMPOSITE", "FULL_OBJECT")) {
            store.fault(call ->
                    call.with("x-amz-checksum-crc64nvme", "AQIDBAUGBwg=").with("x-amz-checksum-type", type));
            assertThat(origin.describe(parts, ofParts).checksums()).hasSize(type.equals("COMPOSITE") ? 0 : 1);
        }
    }

    @Test
    void aStoreThatIgnoresConditionsKeepsAnotherWritersVersion() {
        store.put("f", bytes("theirs"));

        assertFails(Reason.STALE, () -> origin.put(file, version, new BytesPayload(bytes("ours"))));
        assertFails(Reason.STALE, () -> origin.put(file, null, new BytesPayload(bytes("ours"))));
        assertThat(store.get("f")).isEqualTo(bytes("theirs"));
    }

    @ParameterizedTest
    @CsvSource({"412, PreconditionFailed, \".*", "501, NotImplemented, .+"})
    void aConditionIsPutAsTheStoreWantsIt(int status, String code, String refused) throws IOException {
        store.fault(call -> {
            if (call.header("If-Match") != null && call.header("If-Match").matches(refused)) {
                call.refuse(status, code);
            }
        });

        Attributes first = origin.put(file, version, new BytesPayload(bytes("first")));
        origin.put(file, first, new BytesPayload(bytes("second")));
        assertThat(store.get("f")).isEqualTo(bytes("second"));
        assertThat(store.calls())
                .filteredOn(call -> call.is("PUT"))
                .hasSize(3)
                .last()
                .extracting(call -> call.header("If-Match"))
                .isEqualTo(status == 412 ? first.version().etag().orElseThrow() : null);
    }

    @Test
    void aRefusedConditionThatHoldsIsNoConflict() {
        store.fault(call -> {
            if (call.is("PUT")) {
                call.refuse(412, "PreconditionFailed");
            }
        });

        assertFails(Reason.BAD_REPLY, () -> origin.put(file, version, new BytesPayload(bytes("ours"))));
        assertThat(store.get("f")).isEqualTo(bytes("0123456789"));
    }

    @Test
    void oneFailedPartIsSentAgainAndTheUploadIsItsOwnVersion() throws IOException {
        byte[] content = random((16 << 20) + 1, 1);
        AtomicBoolean failed = new AtomicBoolean();
        store.fault(call -> {
            if ("2".equals(call.query.get("partNumber")) && !failed.getAndSet(true)) {
                call.refuse(500, "InternalError");
            }
        });

        Attributes stored = OriginCalls.retrying(origin, () -> origin.put(file, version, new BytesPayload(content)));
        assertThat(stored.matches(origin.stat(file))).isTrue();
        assertThat(Arrays.mismatch(read(origin, file, stored, new Range(0, content.length)), content))
                .isEqualTo(-1);
        assertThat(store.calls()).filteredOn(call -> call.is("PART")).hasSize(3);
        // Without it, a refusal would arrive as a broken pipe and be retried for ever.
        assertThat(store.calls())
                .filteredOn(call -> "1".equals(call.query.get("partNumber")))
                .extracting(call -> call.header("Expect"))
                .containsExactly("100-continue");
    }

    @Test
    void anErrorInASuccessfulReplyFailsTheUploadWhosePartsGoLater() throws IOException {
        BytesPayload payload = new BytesPayload(new byte[(16 << 20) + 1]);
        store.fault(call -> {
            if (call.is("COMPLETE") || call.is("ABORT")) {
                call.refuse(call.is("COMPLETE") ? 200 : 503, "InternalError");
            }
        });
        assertFails(Reason.UNREACHABLE, () -> origin.put(file, version, payload));

        store.fault(call -> {});
        origin.put(file, version, payload);
        assertThat(store.calls()).filteredOn(call -> call.is("ABORT")).hasSize(1);
    }

    @Test
    void partsKeepToAmazonsLimits() {
        WritableOrigin.Parts parts = origin.parts().orElseThrow();

        assertThat(parts.partBytesMin()).isBetween(5L << 20, 5L << 30);
        assertThat(parts.partsMax()).isEqualTo(10_000);
    }
}
