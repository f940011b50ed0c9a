package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.eventually;
import static org.larderfs.write.Writes.MIB;
import static org.larderfs.write.Writes.bytes;
import static org.larderfs.write.Writes.random;
import static org.larderfs.write.Writes.settle;
import static org.larderfs.write.Writes.unsent;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BinaryOperator;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.Status;

/** Write-back against a WebDAV server that is slow, odd or failing, and against other writers. */
class UploadFaultsTest {
    private static final int CACHE_BYTES = 16 * MIB;

    private static MockServer server;
    private static Mount mount;

    enum Tags {
        UNQUOTED((method, tag) -> tag),
        WEAK((method, tag) -> "W/\"" + tag + '"'),
        GZIP_SUFFIX_ON_GET((method, tag) -> '"' + tag + (method.equals("GET") ? "-gzip" : "") + '"'),
        ANOTHER_AFTER_PUT((method, tag) -> '"' + (method.equals("PUT") ? "put" : "") + tag + '"');

        final BinaryOperator<String> form;

        Tags(BinaryOperator<String> form) {
            this.form = form;
        }
    }

    @BeforeAll
    static void mount() throws IOException {
        server = MockServer.start("dav");
        mount = Mount.of(
                server, "--write=back", "--write-delay=1h", "--ttl=0", "--timeout=3s", "--cache-size=" + CACHE_BYTES);
    }

    @AfterAll
    static void unmount() throws IOException {
        mount.close();
        server.close();
    }

    @AfterEach
    void mendTheServerAndFindNothingLeftOver() throws IOException {
        server.intercept(exchange -> false);
        server.etags((method, tag) -> '"' + tag + '"');
        server.delay(Duration.ZERO);
        settle(mount);
        eventually(() -> writes().dirtyBytes() == 0);
        assertThat(server.files("")).noneMatch(name -> name.contains("_larder-"));
        assertThat(mount.log()).doesNotContain("ERROR");
    }

    @ParameterizedTest
    @EnumSource
    void appendsArriveWhateverTheTags(Tags tags) throws IOException {
        server.etags(tags.form);
        server.put(tags + "/f", bytes("a"));
        assertThat(mount.file(tags + "/f")).hasContent("a");
        for (String letter : List.of("b", "c")) {
            append(tags + "/f", letter);
            settle(mount);
        }

        assertThat(server.files(tags.name())).containsExactly("f");
        assertThat(server.get(tags + "/f")).isEqualTo(bytes("abc"));
    }

    @Test
    void aRefusalThatPersistsKeepsTheDataAndIsReported() throws IOException {
        server.put("refused/f", bytes("a"));
        append("refused/f", "b");
        server.intercept(exchange -> exchange.getRequestMethod().equals("MOVE") && MockServer.reply(exchange, 412, ""));

        assertThat(unsent(mount)).singleElement().asString().contains("refused/f", "412");
        assertThat(mount.file("refused/f")).hasContent("ab");
        server.intercept(exchange -> false);
        // Nobody asks for it again: the background writer retries by itself.
        eventually(() -> Arrays.equals(server.get("refused/f"), bytes("ab")));
    }

    @Test
    void anotherWritersVersionStaysAndOursIsStoredBesideIt() throws IOException {
        server.put("both/f", bytes("base"));
        try (FileChannel ours =
                FileChannel.open(mount.file("both/f"), StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            ours.write(ByteBuffer.wrap(bytes("+ours")), 4);
            ours.force(true);
            server.put("both/f", bytes("theirs!!!"));
            settle(mount);

            assertThat(mount.file("both/f")).hasContent("theirs!!!");
            ours.write(ByteBuffer.wrap(bytes("+more")), 9);
            assertThat(mount.file("both/f")).hasContent("theirs!!!");
        }
        settle(mount);

        String copy = conflictCopy("both");
        assertThat(server.get("both/f")).isEqualTo(bytes("theirs!!!"));
        assertThat(server.get(copy)).isEqualTo(bytes("base+ours+more"));
        assertThat(mount.file(copy)).hasContent("base+ours+more");
        assertThat(writes().recentConflicts())
                .anyMatch(conflict -> conflict.keptAs().endsWith(copy));
    }

    @Test
    void savingByRenameOverwritesNoOtherWriterEither() throws IOException {
        server.put("saved/f", bytes("base"));
        mount.sh("sed -i s/base/ours/ $M/saved/f").ok();
        server.put("saved/f", bytes("theirs"));
        settle(mount);

        assertThat(server.get("saved/f")).isEqualTo(bytes("theirs"));
        assertThat(server.get(conflictCopy("saved"))).isEqualTo(bytes("ours"));
    }

    @Test
    void aConflictThatCannotBeCompletedIsKeptAndStatusSaysHowToGetIt() throws IOException {
        server.put("stuck/f", random(2 * MIB, 1));
        append("stuck/f", "our only line");
        server.put("stuck/f", bytes("theirs"));

        assertThat(unsent(mount)).singleElement().asString().contains("stuck/f.conflict-", "cannot be completed");
        assertThat(mount.larder("status", mount.root().toString()).out())
                .contains("stuck/f.conflict-", "larder unsent export");
        assertThat(server.files("stuck")).containsExactly("f");
        assertThat(mount.file("stuck/f")).hasContent("theirs");

        String stuck = mount.sh("echo $M/stuck/f.conflict-*").ok().strip();
        Result export = mount.larder(
                "unsent",
                "export",
                stuck,
                "--to",
                mount.home().resolve("rescued").toString());
        assertThat(export.status()).isOne();
        assertThat(export.err()).contains("incomplete", "bytes 0-" + (2 * MIB - 1));
        mount.larder("unsent", "discard", stuck).ok();
        byte[] rescued = Files.readAllBytes(
                mount.home().resolve("rescued").resolve(mount.root().relativize(Path.of(stuck))));
        assertThat(Arrays.copyOfRange(rescued, 2 * MIB, 2 * MIB + 13)).isEqualTo(bytes("our only line"));
        settle(mount);
        assertThat(server.get("stuck/f")).isEqualTo(bytes("theirs"));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void anUploadWhoseAnswerIsLostMakesNoConflictCopy(boolean takesEffectLate) throws IOException {
        String path = "lost-" + takesEffectLate + "/f";
        server.put(path, bytes("a"));
        append(path, "b");
        Path held = server.home().resolve("held");
        AtomicBoolean lost = new AtomicBoolean();
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("MOVE") && !lost.getAndSet(true)) {
                Path temporary = server.file(exchange.getRequestURI().getPath().substring(1));
                Files.move(temporary, takesEffectLate ? held : server.file(path), StandardCopyOption.ATOMIC_MOVE);
                return MockServer.reply(exchange, 504, "the gateway gave up");
            }
            if (exchange.getRequestMethod().equals("PUT") && Files.exists(held)) {
                Files.move(held, server.file(path), StandardCopyOption.ATOMIC_MOVE);
            }
            return false;
        });
        settle(mount);
        append(path, "c");
        settle(mount);

        assertThat(lost).isTrue();
        assertThat(server.files("lost-" + takesEffectLate)).containsExactly("f");
        assertThat(server.get(path)).isEqualTo(bytes("abc"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"queued", "in-flight", "finished"})
    void aTemporaryFileIsRenamedOverAPendingTarget(String stage) throws Exception {
        byte[] data = random(2 * MIB + 1, 2);
        Files.createDirectory(mount.file(stage));
        Files.write(mount.file(stage + "/x.part"), data);
        CountDownLatch sending = new CountDownLatch(1);
        CountDownLatch renaming = new CountDownLatch(stage.equals("in-flight") ? 1 : 0);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("PUT")) {
                sending.countDown();
                renaming.await(1, TimeUnit.MINUTES);
            }
            return false;
        });
        CompletableFuture<Void> sync = stage.equals("queued") ? CompletableFuture.completedFuture(null) : syncAside();
        if (stage.equals("in-flight")) {
            assertThat(sending.await(1, TimeUnit.MINUTES)).isTrue();
        } else {
            sync.join();
        }

        Process move =
                mount.shell("cd $M/" + stage + "; : > x; exec mv x.part x").start();
        if (stage.equals("in-flight")) {
            eventually(() -> isInRename(move));
            renaming.countDown();
        }
        assertThat(move.waitFor(1, TimeUnit.MINUTES) && move.exitValue() == 0)
                .as("mv succeeded")
                .isTrue();
        sync.join();
        settle(mount);

        assertThat(server.files(stage)).containsExactly("x");
        assertThat(server.file(stage + "/x")).hasBinaryContent(data);
        assertThat(mount.file(stage + "/x")).hasBinaryContent(data);
    }

    @Test
    void aReadIsNotCutOffByOurOwnUpload() throws Exception {
        byte[] base = random(CACHE_BYTES + 8 * MIB, 3);
        server.put("own/f", base);
        append("own/f", "x");
        CountDownLatch replaced = new CountDownLatch(1);
        CountDownLatch missed = new CountDownLatch(1);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("GET") && replaced.getCount() == 0) {
                missed.countDown();
            }
            if (exchange.getRequestMethod().equals("PROPFIND")
                    && Files.size(server.file("own/f")) > base.length
                    && replaced.getCount() > 0) {
                replaced.countDown();
                missed.await(1, TimeUnit.MINUTES);
            }
            return false;
        });
        CompletableFuture<Void> sync = syncAside();
        assertThat(replaced.await(1, TimeUnit.MINUTES)).isTrue();

        // The origin has the new version, the cache has lost some of the old, and the upload has not ended yet.
        byte[] read = Files.readAllBytes(mount.file("own/f"));
        sync.join();
        assertThat(missed.getCount()).as("the reader asked for the old version").isZero();
        assertThat(Arrays.mismatch(read, base)).isEqualTo(base.length);
    }

    @Test
    void atTheLimitWritersGetNoSpaceAndReadsGoOn() throws IOException {
        byte[] other = random(3 * MIB, 4);
        byte[] piece = random(MIB / 2, 5);
        server.put("limit/other", other);
        Files.write(mount.home().resolve("piece"), piece);
        server.intercept(exchange -> exchange.getRequestMethod().equals("PUT") && MockServer.reply(exchange, 507, ""));

        List<String> copied = mount.sh("for i in $(seq 40); do cp piece $M/limit/$i 2>> errors && echo $i; done; true")
                .ok()
                .lines()
                .toList();

        assertThat(copied).hasSizeBetween(20, 32);
        assertThat(Files.readAllLines(mount.home().resolve("errors"))).allMatch(line -> line.contains("No space left"));
        assertThat(writes().dirtyBytes()).isBetween((long) copied.size() * piece.length, (long) CACHE_BYTES);
        assertThat(Long.parseLong(mount.sh("du -B1 $(find $C -name larder.blocks) | cut -f1")
                        .ok()
                        .strip()))
                .isLessThanOrEqualTo(CACHE_BYTES + 64 * 1024);
        mount.sh("for twice in 1 2; do dd if=$M/limit/other iflag=direct bs=1M | cmp - $O/limit/other; done")
                .ok();

        server.intercept(exchange -> false);
        settle(mount);
        for (String name : copied) {
            assertThat(server.file("limit/" + name)).hasBinaryContent(piece);
        }
    }

    @Test
    void pressureOverridesTheDelaySoThatMoreThanTheCacheCanBeWritten() throws IOException {
        mount.sh("mkdir $M/many; head -c 2000000 /dev/urandom > one; for i in $(seq 20); do cp one $M/many/$i; done")
                .ok();
        assertThat(server.files("many")).hasSizeGreaterThan(10);
        settle(mount);
        mount.sh("for i in $(seq 20); do cmp one $O/many/$i; done").ok();
    }

    @Tag("long")
    @Test
    void gitClonesOverASlowLinkWhileItsProgressTimerSendsSignals() throws IOException {
        Writes.makeRepository(mount, 2000);
        try (MockServer far = MockServer.start("dav");
                Mount slow = Mount.of(far, "--write=back")) {
            far.delay(Duration.ofMillis(100));
            String check = "cd $M/r; git fsck; git status --porcelain";
            slow.sh("git clone --progress --no-local " + mount.home().resolve("repo") + " $M/r")
                    .ok();
            assertThat(slow.sh(check).ok()).isEmpty();
            settle(slow);
            assertThat(slow.restart().sh(check).ok()).isEmpty();
        }
    }

    @Test
    void aHarmlessSignalAbortsNoChange() throws IOException {
        server.delay(Duration.ofMillis(20));
        Files.writeString(mount.home().resolve("signals.py"), """
                import ctypes, os, signal
                libc = ctypes.CDLL(None, use_errno=True)  # Python's own calls would retry on EINTR.
                def ok(result):
                    assert result >= 0, os.strerror(ctypes.get_errno())
                    return result
                signal.signal(signal.SIGALRM, lambda *_: None)
                signal.setitimer(signal.ITIMER_REAL, 0.002, 0.002)
                os.chdir(os.environ['M'])
                ok(libc.mkdir(b'signals', 0o755))
                f = ok(libc.creat(b'signals/f', 0o644))
                ok(libc.write(f, b'x', 1)); ok(libc.fsync(f)); ok(libc.close(f))
                ok(libc.rename(b'signals/f', b'signals/g'))
                signal.setitimer(signal.ITIMER_REAL, 0)
                """);
        mount.sh("python3 signals.py").ok();
        settle(mount);

        assertThat(server.get("signals/g")).isEqualTo(bytes("x"));
    }

    /** Only root can see where the kernel holds a process. For others, that it runs mv has to do. */
    private static boolean isInRename(Process process) throws IOException {
        Path proc = Path.of("/proc", Long.toString(process.pid()));
        return Files.isReadable(proc.resolve("stack"))
                        && System.getProperty("user.name").equals("root")
                ? Files.readString(proc.resolve("stack")).contains("fuse_rename")
                : Files.readString(proc.resolve("comm")).equals("mv\n");
    }

    private static Status.Writes writes() throws IOException {
        return mount.status().writes();
    }

    private static void append(String path, String text) throws IOException {
        Files.writeString(mount.file(path), text, StandardOpenOption.APPEND);
    }

    private static String conflictCopy(String directory) throws IOException {
        List<String> names = server.files(directory);
        assertThat(names).hasSize(2);
        assertThat(names.get(1)).matches("f\\.conflict-\\d{8}T\\d{6}\\.\\d{3}Z");
        return directory + "/" + names.get(1);
    }

    private static CompletableFuture<Void> syncAside() {
        return CompletableFuture.runAsync(() -> {
            try {
                settle(mount);
            } catch (IOException e) {
                throw new AssertionError(e);
            }
        });
    }
}
