package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.S3Mock.Call;

/** Renames, which on S3 are copies and deletions, beside another writer and through lost answers. */
class S3RenameTest extends S3MockFixture {
    private static final Map<String, String> TREE = Map.of("d/", "", "d/a", "A", "d/b", "B", "d/sub/c", "C");
    private static final Map<String, String> MOVED = Map.of("e/", "", "e/a", "A", "e/b", "B", "e/sub/c", "C");

    @ParameterizedTest
    @CsvSource({"1, false", "1, true", "67108865, false"})
    void whatAnotherWriterStoresAtTheTargetStands(int sizeBytes, boolean replacing) throws IOException {
        store.put("a", new byte[sizeBytes]);
        if (replacing) {
            store.put("b", bytes("seen"));
        }
        Move move = move("a", "b");
        on(sizeBytes == 1 ? "COPY" : "COMPLETE", call -> store.put("b", bytes("theirs")));

        assertFails(Reason.EXISTS, () -> rename(move));
        assertFails(Reason.EXISTS, () -> resume(move));
        assertThat(store.get("b")).isEqualTo(bytes("theirs"));
        assertThat(store.files("")).containsExactly("a", "b");
        assertThat(store.unfinishedUploads()).isZero();
    }

    @Test
    void whatAnotherWriterStoresAtTheSourceStands() throws IOException {
        store.put("a", bytes("ours"));
        on("DELETE", call -> store.put("a", bytes("theirs")));

        rename(move("a", "b"));
        assertThat(store.contents()).isEqualTo(Map.of("a", "theirs", "b", "ours"));
    }

    @Test
    void aRepeatedRenameKnowsItsOwnCopyFromAnotherFileOfThatSize() throws IOException {
        store.put("a", bytes("ours"));
        Move move = move("a", "b");
        store.put("b", bytes("them"));
        assertFails(Reason.EXISTS, () -> resume(move));

        store.put("b", bytes("ours"));
        assertFails(Reason.EXISTS, () -> rename(move));
        assertThat(resume(move).matches(stat("b"))).isTrue();
        assertThat(store.contents()).isEqualTo(Map.of("b", "ours"));
        assertThat(calls("COPY")).isEmpty();
    }

    @ParameterizedTest
    @CsvSource({"1, COPY", "67108865, BEGIN"})
    void aCopyIsStoredAsItsSourceIs(int sizeBytes, String creating) throws IOException {
        Map<String, String> storage = Map.of(
                "x-amz-storage-class", "STANDARD_IA",
                "x-amz-server-side-encryption", "aws:kms",
                "x-amz-server-side-encryption-aws-kms-key-id", "team-key");
        Map<String, String> content =
                Map.of("Content-Encoding", "gzip", "Cache-Control", "max-age=60", "x-amz-meta-run", "42");
        reopen(store.settings().s3StorageClass("GLACIER_IR").s3KmsKey("our-key").s3Acl("bucket-owner-full-control"));
        store.put("a", new byte[sizeBytes]);
        store.fault(call -> {
            if (call.query.containsKey("tagging")) {
                call.reply(200, "<Tagging><TagSet><Tag><Key>a b</Key><Value>c&amp;d</Value></Tag></TagSet></Tagging>");
            } else if (call.is("HEAD")) {
                storage.forEach(call.with("x-amz-tagging-count", "1")::with);
                content.forEach(call::with);
            }
        });
        AtomicInteger signs = new AtomicInteger();

        origin.rename(move("a", "b"), signs::incrementAndGet);
        Call copy = calls(creating).get(0);
        storage.forEach((name, value) -> assertThat(copy.header(name)).isEqualTo(value));
        assertThat(copy.header("x-amz-acl")).isEqualTo("bucket-owner-full-control");
        assertThat(signs.get()).isGreaterThan(calls("COPYPART").size());
        if (creating.equals("BEGIN")) {
            content.forEach((name, value) -> assertThat(copy.header(name)).isEqualTo(value));
            assertThat(copy.header("x-amz-tagging")).isEqualTo("a%20b=c%26d");
        }
    }

    @Test
    void linksAndFilesReplaceEachOther() throws IOException {
        store.put("f", bytes("file"));
        store.put("g", bytes("other"));
        origin.makeSymlink(ObjectPath.of("l"), "one\uDCE9");
        origin.makeSymlink(ObjectPath.of("m"), "two");
        assertThat(stat("l").linkTarget()).isEqualTo("one\uDCE9");
        assertFails(Reason.EXISTS, () -> origin.makeSymlink(ObjectPath.of("f"), "x"));
        assertFails(Reason.EXISTS, () -> origin.makeDirectory(ObjectPath.of("l")));

        rename(move("m", "l"));
        rename(move("l", "f"));
        assertThat(store.contents()).isEqualTo(Map.of("f.rclonelink", "two", "g", "other"));
        rename(move("g", "f"));
        assertThat(store.contents()).isEqualTo(Map.of("f", "other"));

        origin.makeSymlink(ObjectPath.of("l"), "x");
        origin.makeSymlink(ObjectPath.of("m"), "x");
        put("l", stat("l"), bytes("upload"));
        origin.delete(ObjectPath.of("m"));
        assertThat(store.contents()).isEqualTo(Map.of("f", "other", "l", "upload"));
    }

    /** Each request in turn is the last that the store hears; a change may be carried out with its answer lost. */
    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aDirectoryRenameThatIsCutOffAtAnyRequestCanBeFinished(boolean carriedOut) throws IOException {
        for (int cut = 1; ; cut++) {
            store.fault(call -> {});
            store.contents().keySet().forEach(store::delete);
            Move move = treeMove();
            AtomicInteger left = new AtomicInteger(cut);
            store.fault(call -> {
                int place = left.decrementAndGet();
                if (place == 0 && carriedOut) {
                    store.carryOut(call);
                }
                if (place <= 0) {
                    call.refuse(503, "ServiceUnavailable");
                }
            });
            Throwable failure = catchThrowable(() -> rename(move));
            store.fault(call -> {});
            if (failure != null) {
                assertThat(LarderException.is(failure, Reason.UNREACHABLE)).isTrue();
                assertThat(store.contents().values()).contains("A", "B", "C");
                resume(move);
            }
            assertThat(store.contents()).as("cut at request %d", cut).isEqualTo(MOVED);
            if (failure == null) {
                assertThat(cut).isGreaterThan(4 * TREE.size());
                return;
            }
        }
    }

    @Test
    void aDirectoryRenameThatCannotCopyEverythingHasNotHappened() throws IOException {
        Move move = treeMove();
        on("COPY", call -> {
            if (call.key().equals("e/b")) {
                call.refuse(403, "InvalidObjectState");
            }
        });
        assertFails(Reason.DENIED, () -> rename(move)).contains("archived");
        assertThat(store.contents()).isEqualTo(TREE);

        on("DELETE", call -> {
            if (call.key().startsWith("d/")) {
                call.refuse(403, "AccessDenied");
            }
        });
        assertFails(Reason.DENIED, () -> rename(move));
        assertThat(store.contents()).isEqualTo(TREE);

        on("COPY", call -> store.put("e/b", bytes("theirs")));
        assertFails(Reason.EXISTS, () -> rename(move));
        assertThat(store.contents())
                .containsAllEntriesOf(TREE)
                .containsEntry("e/b", "theirs")
                .hasSize(5);
    }

    @Test
    void afterItsFirstDeletionADirectoryRenameOnlyGoesForward() throws IOException {
        Move move = treeMove();
        on("DELETE", call -> {
            if (call.key().equals("d/a")) {
                call.refuse(403, "AccessDenied");
            }
        });
        assertFails(Reason.BAD_REPLY, () -> rename(move)).contains("unfinished", "AccessDenied");
        assertFails(Reason.BAD_REPLY, () -> resume(move));
        assertThat(store.contents()).containsAllEntriesOf(MOVED);

        store.fault(call -> {});
        store.put("d/a", bytes("theirs"));
        resume(move);
        assertThat(store.contents())
                .containsAllEntriesOf(MOVED)
                .containsEntry("d/a", "theirs")
                .hasSize(5);
    }

    @Test
    void aDirectoryThatCannotMoveWholeIsRefusedBeforeAnyChange() throws IOException {
        Move move = treeMove();
        store.put("d/" + "n".repeat(1000), bytes("x"));
        assertFails(Reason.NAME_TOO_LONG, () -> rename(move("d", "e".repeat(30))));
        store.put("d/../up", bytes("x"));
        assertFails(Reason.UNSUPPORTED, () -> rename(move)).contains("no path");
        store.delete("d/../up");
        IntStream.range(0, 10_000).forEach(i -> store.put("d/" + i, bytes("x")));
        assertFails(Reason.UNSUPPORTED, () -> rename(move)).contains("10000 objects");
        assertFails(Reason.UNSUPPORTED, () -> resume(move));

        assertThat(store.calls()).extracting(Call::operation).containsOnly("LIST", "HEAD");
    }

    private Move treeMove() throws IOException {
        TREE.forEach((key, content) -> store.put(key, bytes(content)));
        return move("d", "e");
    }
}
