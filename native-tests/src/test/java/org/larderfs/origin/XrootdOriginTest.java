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

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.servers.Relay;
import org.larderfs.servers.ServerProcess;
import org.larderfs.servers.Xrootd;

class XrootdOriginTest extends OriginContract<Xrootd> {
    @Override
    protected Xrootd start() throws IOException {
        return Xrootd.start();
    }

    @Override
    protected List<String> oddNames() {
        List<String> names = new ArrayList<>(ODD_NAMES);
        names.remove("a?b");
        names.addAll(List.of("list.meta4", " ends ", "me@host", "a..b", "n".repeat(254)));
        return names;
    }

    @Override
    protected boolean hasVectorReads() {
        return true;
    }

    @Test
    void whatCannotBeAddressedIsLeftOutAndNeverTakenForAnother() throws IOException {
        for (String name : List.of("a", "a?b", "two\nlines")) {
            store.put("unreachable/" + name, bytes(name));
        }
        Files.createSymbolicLink(store.file("unreachable/broken"), Path.of("nowhere"));
        ServerProcess.run(store.file("unreachable"), "mkfifo", "fifo");

        assertThat(list(origin, "unreachable")).containsOnlyKeys("a");
        assertFails(Reason.INVALID, () -> origin.stat(ObjectPath.of("unreachable/a?b")));
        assertFails(Reason.NOT_A_DIRECTORY, () -> list(origin, "unreachable/a"));
        assertFails(Reason.NOT_A_DIRECTORY, () -> origin.stat(ObjectPath.of("unreachable/a/b/c")));
    }

    @Test
    void anEntryThatCannotBeExaminedIsStillListed() throws IOException {
        store.put("looping/good", bytes("x"));
        Files.createSymbolicLink(store.file("looping/loop"), Path.of("loop"));

        assertThat(list(origin, "looping")).containsOnlyKeys("good", "loop");
        assertFails(Reason.BAD_REPLY, () -> origin.stat(ObjectPath.of("looping/loop")));
    }

    @Test
    void namesThatAreNotUtf8RoundTrip() throws IOException {
        store.put("raw/caf\uDCE9", bytes("x"));

        assertThat(list(origin, "raw")).containsOnlyKeys("caf\uDCE9");
        assertThat(readAll(origin, "raw/caf\uDCE9")).isEqualTo(bytes("x"));
    }

    @Test
    void oldBytesAreNotTakenForNewWhileAnotherClientHasThemOpen() throws IOException {
        store.put("held/f", bytes("old"));
        ObjectPath path = ObjectPath.of("held/f");

        try (Origin other = store.open();
                Body held = other.read(path, other.stat(path), new Range(0, 3))) {
            store.put("held/f", bytes("new"));
            assertFails(Reason.UNREACHABLE, () -> readAll(origin, "held/f")).contains("earlier version");
        }
        await().ignoreException(LarderException.class)
                .untilAsserted(() -> assertThat(readAll(origin, "held/f")).isEqualTo(bytes("new")));
    }

    @Test
    void aFullVectorIsOneRequestAndLongRangesAreSplit() throws IOException {
        byte[] content = random(12 << 20, 1);
        store.put("vectors/f", content);
        ObjectPath path = ObjectPath.of("vectors/f");
        Attributes attributes = origin.stat(path);
        List<Range> small = new ArrayList<>();
        for (int i = 0; i < origin.vectorRangesMax(); i++) {
            small.add(new Range(i * 10_000L, 100));
        }
        store.resetTraffic();

        assertVectorReads(path, attributes, small, content);
        assertThat(store.relay().requests()).containsExactly("open", "readv");
        assertThat(store.traffic().bodyBytes()).isEqualTo(102_400);

        assertVectorReads(path, attributes, List.of(new Range(1, 5), Range.between(9, content.length)), content);
        assertThat(Collections.frequency(store.relay().requests(), "open")).isEqualTo(1);
    }

    @Test
    void aFileCutWhileOpenIsStale() throws IOException {
        ObjectPath path = ObjectPath.of("cut/f");
        for (boolean vector : new boolean[] {false, true}) {
            store.put("cut/f", new byte[9000]);
            Attributes old = origin.stat(path);
            read(origin, path, old, new Range(0, 10));
            Files.write(store.file("cut/f"), new byte[5000]);
            Range range = new Range(4000, 2000);

            assertFails(Reason.STALE, () -> {
                if (vector) {
                    origin.readVector(path, old, List.of(range), List.of(ByteBuffer.allocate(2000)));
                } else {
                    read(origin, path, old, range);
                }
            });
        }
    }

    @Test
    void twoContentsWithinOneSecondAreNeverMixed() throws IOException {
        Files.write(store.file("fresh"), bytes("AA"));
        ObjectPath path = ObjectPath.of("fresh");
        Attributes first = origin.stat(path);
        assertThat(read(origin, path, first, new Range(0, 1))).isEqualTo(bytes("A"));

        Files.write(store.file("fresh"), bytes("BB"));
        assertFails(Reason.STALE, () -> read(origin, path, first, new Range(1, 1)));
    }

    @Test
    void theServersChecksumIsDescribed() throws IOException {
        store.put("sums/f", bytes("abc"));
        ObjectPath path = ObjectPath.of("sums/f");
        Attributes attributes = origin.stat(path);

        assertThat(origin.describe(path, attributes).checksums())
                .containsExactly(new Checksum(Checksum.Algorithm.ADLER32, "024d0127"));
        store.put("sums/f", bytes("xyz"));
        assertFails(Reason.STALE, () -> origin.describe(path, attributes));
    }

    @Test
    void theUrlHasItsPortAndNoUserOrQuery() throws IOException {
        store.put("named/f", bytes("x"));
        String spec = store.spec().replace("root://", "root://me@") + "named/?authz=hush";

        try (Origin other = OriginAccess.open(Settings.of(spec), Map.of());
                Origin portless = OriginAccess.open(Settings.of("root://127.0.0.1/data"), Map.of())) {
            assertThat(readAll(other, "f")).isEqualTo(bytes("x"));
            assertThat(other.url(ObjectPath.of("f"))).isEqualTo(store.spec() + "named/f");
            assertFails(Reason.NOT_FOUND, () -> other.stat(ObjectPath.of("g"))).doesNotContain("hush");
            assertThat(portless.url(ObjectPath.of("f"))).isEqualTo("root://127.0.0.1:1094//data/f");
        }
    }

    @Test
    void anOutageEndsInTimeAndIsNoDeletion() throws IOException {
        try (Xrootd failing = Xrootd.start();
                Origin hasty = OriginAccess.open(failing.settings().timeout(Duration.ofSeconds(1)), Map.of())) {
            failing.put("f", bytes("content"));
            ObjectPath path = ObjectPath.of("f");
            for (Relay.Mode mode : List.of(Relay.Mode.SILENT, Relay.Mode.CUT)) {
                Attributes attributes = awaitReadable(hasty);
                failing.relay().mode(mode);

                assertFails(Reason.UNREACHABLE, () -> read(hasty, path, attributes, new Range(0, 7)));
                assertFails(Reason.UNREACHABLE, () -> hasty.stat(path));
                failing.relay().mode(Relay.Mode.OPEN);
            }
            awaitReadable(hasty);
            failing.relay().close();
            assertFails(Reason.UNREACHABLE, () -> list(hasty, ""));
            assertFails(Reason.UNREACHABLE, () -> hasty.stat(ObjectPath.ROOT)).contains("cannot connect to 127.0.0.1");
        } finally {
            // The library's timeout belongs to the process: this sets it back.
            store.open().close();
        }
    }

    @Test
    void aRefusedLoginSaysSo() throws IOException {
        Path keys = store.home().resolve("server.keytab");
        ServerProcess.run(store.home(), "sh", "-c", "echo y | xrdsssadmin add server.keytab");
        Files.setOwner(keys, Files.getOwner(store.home().resolve("run/xrootd.pid")));
        String security = "xrootd.seclib libXrdSec.so";

        try (Xrootd keyed = Xrootd.start(security, "sec.protocol sss -s " + keys);
                Xrootd closed = Xrootd.start(security, "sec.protocol unix", "ofs.authorize", "acc.authdb /dev/null");
                Origin keyless = keyed.open();
                Origin unlisted = closed.open()) {
            assertFails(Reason.DENIED, () -> keyless.stat(ObjectPath.ROOT)).contains("refused the login");
            assertFails(Reason.DENIED, () -> unlisted.stat(ObjectPath.ROOT)).contains("denied access");
        }
        assertFails(
                        Reason.BAD_SETTINGS,
                        () -> OriginAccess.open(store.settings().tokenFile(Path.of("t")), Map.of()))
                .contains("BEARER_TOKEN_FILE");
    }

    @Test
    void rootsNeverFallsBackToPlainText() throws IOException {
        try (Xrootd plain = Xrootd.start();
                Origin secure = OriginAccess.open(Settings.of(plain.spec().replace("root:", "roots:")), Map.of())) {
            assertFails(Reason.UNREACHABLE, () -> secure.stat(ObjectPath.ROOT)).contains("TLS");
        }
    }

    private static Attributes awaitReadable(Origin origin) throws IOException {
        await().atMost(Duration.ofSeconds(60))
                .ignoreException(LarderException.class)
                .untilAsserted(() -> assertThat(readAll(origin, "f")).isEqualTo(bytes("content")));
        return origin.stat(ObjectPath.of("f"));
    }

    private void assertVectorReads(ObjectPath path, Attributes attributes, List<Range> ranges, byte[] content)
            throws IOException {
        List<ByteBuffer> buffers = ranges.stream()
                .map(range ->
                        ByteBuffer.allocateDirect((int) range.length() + 3).position(3))
                .toList();
        assertThat(origin.readVector(path, attributes, ranges, buffers)).isFalse();
        for (int i = 0; i < ranges.size(); i++) {
            assertThat(buffers.get(i).position(3)).isEqualTo(ByteBuffer.wrap(slice(content, ranges.get(i))));
        }
    }
}
