package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;

import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.List;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.TestOrigin;

/** What every origin that takes changes must do besides. */
public abstract class WritableOriginContract<T extends TestOrigin> extends OriginContract<T> {
    protected WritableOrigin writable() {
        return (WritableOrigin) origin;
    }

    protected boolean hasParts() {
        return false;
    }

    /** The name without the characters that the server cannot store. */
    protected String storable(String name) {
        return name;
    }

    protected ObjectPath newDirectory(String name) throws IOException {
        writable().makeDirectory(ObjectPath.of(name));
        return ObjectPath.of(name);
    }

    @Test
    void uploadsCreateAndReplace() throws IOException {
        ObjectPath path = newDirectory("put").child(storable("50% a+b#größe?"));
        Attributes previous = null;
        for (int size : new int[] {0, 1, 3_000_000, 7}) {
            byte[] content = random(size, size);
            previous = writable().put(path, previous, new BytesPayload(content));

            assertThat(store.get(path.text())).isEqualTo(content);
            assertThat(previous.matches(origin.stat(path))).isTrue();
            assertThat(previous.version().provisional()).isFalse();
        }
        assertThat(read(origin, path, previous, new Range(0, 7))).isEqualTo(random(7, 7));
        assertThat(store.files("put")).containsExactly(path.name());
    }

    @Test
    void anotherWritersVersionIsNeverOverwritten() throws IOException {
        ObjectPath path = newDirectory("conflict").child("f");
        BytesPayload ours = new BytesPayload(bytes("ours"));
        store.put("conflict/f", bytes("base"));
        Attributes base = origin.stat(path);
        awaitNewClockTick();
        store.put("conflict/f", bytes("them"));

        assertFails(Reason.STALE, () -> writable().put(path, base, ours));
        assertFails(Reason.STALE, () -> writable().put(path, null, ours));
        assertThat(store.get("conflict/f")).isEqualTo(bytes("them"));
        store.delete("conflict/f");
        assertFails(Reason.STALE, () -> writable().put(path, base, ours));
        assertThat(store.files("conflict")).isEmpty();
    }

    @Test
    void aWriterThatComesDuringAnUploadWins() throws IOException {
        ObjectPath path = newDirectory("race").child("f");
        store.put("race/f", bytes("base"));
        Attributes base = origin.stat(path);
        BytesPayload ours = new BytesPayload(random(2_000_000, 1)) {
            @Override
            public InputStream open(Range range) throws IOException {
                store.put("race/f", bytes("their version"));
                return super.open(range);
            }
        };

        assertFails(Reason.STALE, () -> writable().put(path, base, ours));
        assertThat(store.get("race/f")).isEqualTo(bytes("their version"));
        assertThat(store.files("race")).containsExactly("f");
    }

    @Test
    void aFailingPayloadChangesNothing() throws IOException {
        ObjectPath path = newDirectory("failing").child("f");
        store.put("failing/f", bytes("before"));
        IOException damage = new IOException("the cache disk failed");
        BytesPayload payload = new BytesPayload(random(2_000_000, 2)) {
            @Override
            public InputStream open(Range range) throws IOException {
                InputStream half = super.open(new Range(range.offset(), range.length() / 2));
                return new SequenceInputStream(half, new InputStream() {
                    @Override
                    public int read() throws IOException {
                        throw damage;
                    }
                });
            }
        };

        assertThat(catchThrowable(() -> writable().put(path, origin.stat(path), payload)))
                .isSameAs(damage);
        assertThat(store.get("failing/f")).isEqualTo(bytes("before"));
        // A server may take a moment to notice the broken upload, and remove a temporary file of its own.
        await().untilAsserted(() -> assertThat(store.files("failing")).containsExactly("f"));
    }

    @Test
    void deletingTwiceIsNoFailure() throws IOException {
        ObjectPath path = newDirectory("delete").child("f");
        store.put("delete/f", bytes("x"));

        writable().delete(path);
        writable().delete(path);
        assertThat(store.files("delete")).isEmpty();
    }

    @Test
    void onlyEmptyDirectoriesAreRemoved() throws IOException {
        ObjectPath directory = newDirectory("rmdir");
        assertThat(origin.stat(directory).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(list(origin, "rmdir")).isEmpty();
        assertFails(Reason.EXISTS, () -> writable().makeDirectory(directory));

        for (String name : List.of("plain", ".hidden")) {
            writable().put(directory.child(name), null, new BytesPayload(bytes("keep")));
            assertFails(Reason.EXISTS, () -> writable().makeDirectory(directory.child(name)));
            assertFails(Reason.NOT_EMPTY, () -> writable().removeDirectory(directory));
            assertThat(store.get("rmdir/" + name)).isEqualTo(bytes("keep"));
            writable().delete(directory.child(name));
        }
        writable().removeDirectory(directory);
        assertFails(Reason.NOT_FOUND, () -> origin.stat(directory));
    }

    @Test
    void renameMovesAFileToANewNameOrOverAnother() throws IOException {
        ObjectPath directory = newDirectory("rename");
        store.put("rename/a", bytes("content"));
        store.put("rename/taken", bytes("old"));
        ObjectPath from = directory.child("a");

        for (String name : List.of(storable("b c%20é"), "taken")) {
            ObjectPath to = directory.child(name);
            Attributes moved = OriginCalls.rename(writable(), from, origin.stat(from), to);
            assertThat(moved.matches(origin.stat(to))).isTrue();
            assertThat(store.get(to.text())).isEqualTo(bytes("content"));
            from = to;
        }
        assertThat(store.files("rename")).containsExactly("taken");
    }

    @Test
    void renameMovesADirectoryOrSaysThatItCannot() throws IOException {
        ObjectPath from = newDirectory("move");
        store.put("move/sub/f", bytes("x"));
        store.put("move-full/keep", bytes("y"));
        Attributes source = origin.stat(from);
        ObjectPath to = newDirectory("move-empty");

        assertFails(Reason.NOT_EMPTY, () -> OriginCalls.rename(writable(), from, source, ObjectPath.of("move-full")));
        assertThat(OriginCalls.rename(writable(), from, source, to).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(store.files("move-empty")).containsExactly("sub/f");
        assertThat(store.files("move-full")).containsExactly("keep");
        assertFails(Reason.NOT_FOUND, () -> origin.stat(from));
    }

    @Test
    void partsShowOnlyWhenCompleteAndOutliveARestartAndAConflict() throws IOException {
        Optional<WritableOrigin.Parts> offered = writable().parts();
        assertThat(offered.isPresent()).isEqualTo(hasParts());
        if (offered.isEmpty()) {
            return;
        }
        ObjectPath path = newDirectory("parts").child("f");
        int partBytes = (int) offered.get().partBytesMin();
        byte[] content = random(partBytes + 1000, 3);
        BytesPayload payload = new BytesPayload(content);
        offered.get().abort(path, offered.get().begin(path));
        String handle = offered.get().begin(path);
        String second = offered.get().send(path, handle, 2, payload, new Range(partBytes, 1000));
        assertThat(list(origin, "parts")).isEmpty();

        try (Origin restarted = store.open()) {
            WritableOrigin.Parts parts = ((WritableOrigin) restarted).parts().orElseThrow();
            List<String> receipts = List.of(parts.send(path, handle, 1, payload, new Range(0, partBytes)), second);
            store.put("parts/f", bytes("theirs"));
            assertFails(Reason.STALE, () -> parts.complete(path, handle, receipts, null, () -> {}));
            assertThat(store.get("parts/f")).isEqualTo(bytes("theirs"));

            Attributes stored = parts.complete(path, handle, receipts, origin.stat(path), () -> {});
            assertThat(stored.matches(origin.stat(path))).isTrue();
        }
        assertThat(store.get("parts/f")).isEqualTo(content);
        assertThat(store.files("parts")).containsExactly("f");
    }
}
