package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes.Special;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.ServerProcess;

class DirectoryOriginTest extends WritableOriginContract<DirectoryTestOrigin> {
    @Override
    protected DirectoryTestOrigin start() throws IOException {
        return new DirectoryTestOrigin();
    }

    @Override
    protected boolean hasParts() {
        return true;
    }

    @Test
    void namesThatAreNotUtf8RoundTrip() throws IOException {
        newDirectory("raw");
        ServerProcess.run(store.file("raw"), "sh", "-c", "printf x > \"$(printf 'caf\\351')\"");
        String name = Names.fromBytes(new byte[] {'c', 'a', 'f', (byte) 0351});

        assertThat(list(origin, "raw")).containsOnlyKeys(name);
        assertThat(readAll(origin, "raw/" + name)).isEqualTo(bytes("x"));
    }

    @Test
    void linksAreShownAndNeverFollowed() throws IOException {
        ObjectPath directory = newDirectory("links");
        Files.writeString(store.home().resolve("outside"), "secret");
        for (String target : List.of("../..", store.home().toString(), "../../", "..//..//", "../é/\uDCFF/")) {
            ObjectPath link = directory.child("link");
            writable().makeSymlink(link, target);

            assertThat(origin.stat(link).kind()).isEqualTo(Kind.SYMLINK);
            assertThat(origin.stat(link).linkTarget()).isEqualTo(target);
            assertFails(Reason.NOT_A_DIRECTORY, () -> origin.stat(link.child("outside")));
            assertFails(Reason.NOT_A_DIRECTORY, () -> list(origin, "links/link"));
            assertFails(
                    Reason.NOT_A_DIRECTORY, () -> writable().put(link.child("new"), null, new BytesPayload(bytes(""))));
            writable().delete(link);
        }
    }

    @Test
    void aFifoIsShownAndNeverOpened() throws IOException {
        store.put("fifo/f", bytes("x"));
        ObjectPath path = ObjectPath.of("fifo/f");
        Attributes old = origin.stat(path);
        store.delete("fifo/f");
        ServerProcess.run(store.file("fifo"), "mkfifo", "f");

        assertThat(list(origin, "fifo")).containsOnlyKeys("f");
        assertThat(origin.stat(path).unix().special()).isEqualTo(Special.FIFO);
        assertFails(Reason.STALE, () -> read(origin, path, origin.stat(path), new Range(0, 1)));
        assertFails(Reason.STALE, () -> read(origin, path, old, new Range(0, 1)));
    }

    @Test
    void aChangeInPlaceIsSeenInMidReadEvenWithTheOldMtime() throws IOException {
        store.put("inplace/f", bytes("aaaa"));
        ObjectPath path = ObjectPath.of("inplace/f");
        Path file = store.file("inplace/f");
        await().until(() -> !origin.stat(path).version().provisional());

        try (Body body = origin.read(path, origin.stat(path), new Range(0, 4))) {
            body.read(ByteBuffer.allocate(2));
            FileTime mtime = Files.getLastModifiedTime(file);
            Files.write(file, bytes("bbbb"), StandardOpenOption.WRITE);
            Files.setLastModifiedTime(file, mtime);
            assertFails(Reason.STALE, () -> body.read(ByteBuffer.allocate(2)));
        }
    }

    @Test
    void timesAndModesAreStored() throws IOException {
        ObjectPath path = newDirectory("times").child("f");
        Attributes stored = writable().put(path, null, new BytesPayload(bytes("x")));
        assertThat(stored.mtimeNanos()).isEqualTo(BytesPayload.MTIME_NANOS);
        assertThat(stored.mode()).isEqualTo(0640);

        Attributes changed =
                writable().setTimeAndMode(path, stored, 1_000_000_007L, 0755).orElseThrow();
        assertThat(changed.matches(origin.stat(path))).isTrue();
        assertThat(changed.mtimeNanos()).isEqualTo(1_000_000_007L);
        assertThat(changed.mode()).isEqualTo(0755);
        assertFails(Reason.STALE, () -> writable().setTimeAndMode(path, stored, 0, 0600));
    }

    @Test
    void onlyUploadsOfEndedProcessesAreSweptAway() throws IOException {
        String running = TemporaryNames.forUpload();
        String abandoned = running.replace("-" + ProcessHandle.current().pid() + "-", "-99999999-");
        store.put("sweep/" + running, bytes("x"));
        store.put("sweep/" + abandoned, bytes("x"));
        assertThat(list(origin, "sweep")).isEmpty();

        writable().put(ObjectPath.of("sweep/f"), null, new BytesPayload(bytes("x")));
        assertThat(store.files("sweep")).containsExactlyInAnyOrder(running, "f");
    }

    @Test
    void aRootThatIsGoneIsAnOutage() throws IOException {
        try (DirectoryTestOrigin other = new DirectoryTestOrigin();
                Origin mounted = other.open()) {
            mounted.stat(ObjectPath.ROOT);
            Files.delete(other.root());

            assertFails(Reason.UNREACHABLE, () -> mounted.stat(ObjectPath.of("f")));
            assertFails(Reason.UNREACHABLE, () -> mounted.stat(ObjectPath.ROOT));
            assertFails(Reason.NOT_FOUND, () -> other.open().stat(ObjectPath.ROOT));
        }
    }
}
