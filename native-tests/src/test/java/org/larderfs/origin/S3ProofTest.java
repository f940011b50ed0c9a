package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.security.MessageDigest;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.WritableOrigin.Parts;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.S3Mock;

/** A change counts only when the store has shown that it happened. */
class S3ProofTest extends S3MockFixture {
    private static final byte[] TWO_PARTS = random((16 << 20) + 1, 1);

    @ParameterizedTest
    @ValueSource(
            strings = {
                "",
                "  \n ",
                "<html>Please log in</html>",
                "<CopyObjectResult/>",
                "<CompleteMultipartUploadResult><ETag>\"cut",
                "<Other><ETag>\"e\"</ETag></Other>",
                " <Error><Code>SlowDown</Code></Error>"
            })
    void aSuccessWithoutAResultChangesNothing(String body) throws IOException {
        store.put("old", bytes("old"));
        store.put("new", bytes("NEW"));
        Attributes old = stat("old");
        Move move = move("new", "old");
        Parts parts = origin.parts().orElseThrow();
        String handle = parts.begin(move.to());
        String receipt = parts.send(move.to(), handle, 1, new BytesPayload(bytes("our")), new Range(0, 3));
        store.fault(call -> {
            if (call.is("PUT") || call.is("COPY") || call.is("COMPLETE")) {
                call.reply(200, body);
            }
        });

        assertFails(Reason.UNREACHABLE, () -> put("old", old, bytes("our")));
        assertFails(Reason.UNREACHABLE, () -> put("absent", null, bytes("our")));
        assertFails(Reason.UNREACHABLE, () -> origin.makeDirectory(ObjectPath.of("d")));
        assertFails(Reason.UNREACHABLE, () -> parts.complete(move.to(), handle, List.of(receipt), old, () -> {}));
        assertFails(Reason.UNREACHABLE, () -> rename(move));
        assertThat(store.contents()).isEqualTo(Map.of("old", "old", "new", "NEW"));
    }

    @Test
    void anUploadThatGetsNoEtagIsReadBack() throws IOException {
        on("PUT", call -> {
            store.put(call.key(), call.body());
            call.reply(200, "");
        });

        assertThat(put("f", null, bytes("ours")).matches(stat("f"))).isTrue();
        assertThat(calls("GET")).hasSize(1);
    }

    @Test
    void aResultWithoutAnEtagCountsOnlyIfTheObjectIsThere() throws IOException {
        String result = "<CompleteMultipartUploadResult><Key>f</Key><ETag/></CompleteMultipartUploadResult>";
        on("COMPLETE", call -> call.reply(200, result));
        assertFails(Reason.UNREACHABLE, () -> put("f", null, TWO_PARTS));

        on("COMPLETE", call -> {
            store.carryOut(call);
            call.reply(200, result);
        });
        assertThat(put("f", null, TWO_PARTS).matches(stat("f"))).isTrue();
    }

    @Test
    void everyBodyCarriesItsMd5() throws IOException {
        List<Boolean> right = new CopyOnWriteArrayList<>();
        store.fault(call -> {
            if (call.is("PUT") || call.is("PART")) {
                byte[] md5 = MessageDigest.getInstance("MD5").digest(call.body());
                right.add(Base64.getEncoder().encodeToString(md5).equals(call.header("Content-MD5")));
            }
        });

        put("small", null, bytes("x"));
        put("large", null, TWO_PARTS);
        origin.makeDirectory(ObjectPath.of("d"));
        assertThat(right).hasSize(4).containsOnly(true);
    }

    @Test
    void afterAConflictOfRequestsAMultipartUploadStartsAnew() throws IOException {
        on("COMPLETE", call -> {
            if (call.query.get("uploadId").equals(calls("COMPLETE").get(0).query.get("uploadId"))) {
                call.refuse(409, "ConditionalRequestConflict");
            }
        });

        OriginCalls.retrying(origin, () -> put("f", null, TWO_PARTS));
        assertThat(Arrays.mismatch(store.get("f"), TWO_PARTS)).isEqualTo(-1);
        assertThat(calls("BEGIN")).hasSize(2);
        assertThat(store.unfinishedUploads()).isZero();
    }

    @Test
    void whiteSpaceBeforeAResultIsProgress() throws IOException {
        store.put("a", bytes("x"));
        Move move = move("a", "b");
        CountDownLatch noticed = new CountDownLatch(1);
        on("COPY", call -> {
            call.exchange.sendResponseHeaders(200, 0);
            call.exchange.getResponseBody().write(' ');
            call.exchange.getResponseBody().flush();
            noticed.await();
            store.put("b", bytes("x"));
            call.exchange.getResponseBody().write(bytes("<?xml version=\"1.0\"?>" + S3Mock.result("CopyObject", "e")));
        });

        origin.rename(move, noticed::countDown);
        assertThat(store.contents()).containsOnlyKeys("b");
    }

    @Test
    void notImplementedIsKnownByItsCode() throws IOException {
        store.fault(call -> {
            if (call.header("If-None-Match") != null || (call.is("DELETE") && call.header("If-Match") != null)) {
                call.refuse(400, "NotImplemented");
            }
        });

        Attributes first = put("a", null, bytes("1"));
        put("a", first, bytes("2"));
        assertThat(calls("PUT").get(2).header("If-Match")).isNotNull();
        rename(move("a", "b"));
        assertThat(store.contents()).isEqualTo(Map.of("b", "2"));
    }
}
