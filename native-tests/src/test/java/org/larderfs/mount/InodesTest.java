package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.daemon.control.EvictHandler;
import org.larderfs.daemon.control.RefreshHandler;
import org.larderfs.servers.MockServer;

/** Names, inodes and signals through a real kernel. Nothing here can pass by outwaiting the TTL or the timeout. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class InodesTest {
    private final Semaphore stall = new Semaphore(0);
    private MockServer server;
    private Mount mount;

    @BeforeAll
    void start() throws IOException {
        server = MockServer.start("dav");
        mount = Mount.of(server, "--write", "through", "--ttl", "1h", "--timeout", "1h");
    }

    @AfterEach
    void answerAgain() {
        server.intercept(exchange -> false);
        while (stall.hasQueuedThreads()) {
            stall.release();
        }
        stall.drainPermits();
    }

    @AfterAll
    void stop() throws IOException {
        mount.close();
        server.close();
    }

    @Test
    void aDeletedFileGoesOnWorking() throws IOException {
        python("""
                with open('gone', 'w') as f: f.write('data')
                fd = os.open('gone', os.O_RDONLY)
                os.unlink('gone')
                with open(f'/proc/self/fd/{fd}', 'a') as f: f.write('+')
                assert open(f'/proc/self/fd/{fd}').read() == 'data+'
                os.utime(fd, (5, 5)); os.fchmod(fd, 0o600); os.fchown(fd, os.getuid(), -1)
                s = os.fstat(fd)
                assert (s.st_nlink, s.st_mtime, s.st_mode & 0o777) == (0, 5, 0o600), s
                assert os.listxattr(fd) == [] and os.fstatvfs(fd).f_blocks > 0
                """);
        assertThat(server.file("gone")).doesNotExist();
    }

    @Test
    void anOpenDirectoryFollowsItsRenameAndItsNumbersAgreeWithStat() throws IOException {
        python("""
                os.makedirs('top/sub'); open('top/sub/ours', 'w').close()
                fd, number = os.open('top/sub', os.O_RDONLY), os.stat('top/sub/ours').st_ino
                os.rename('top', 'top2')
                os.makedirs('top/sub'); open('top/sub/theirs', 'w').close()
                assert [(e.name, e.inode()) for e in os.scandir(fd)] == [('ours', number)]
                assert os.stat('top2/sub/ours').st_ino == number
                os.rename('top2/sub/ours', 'top2/sub/ours')
                rename = ctypes.CDLL(None, use_errno=True).renameat2
                assert rename(fd, b'ours', -100, b'top/sub/theirs', 1) < 0 and ctypes.get_errno() == errno.EEXIST
                assert rename(fd, b'ours', -100, b'top/sub/free', 1) == 0
                assert sorted(os.listdir('top/sub')) == ['free', 'theirs'] and os.listdir(fd) == []
                """);
    }

    @Test
    void afterAConflictTheNameShowsTheOtherWritersBytes() throws IOException {
        python("""
                with open('state', 'w') as f: f.write('0' * 8192)
                fd = os.open('state', os.O_WRONLY)
                os.write(fd, b'A' * 8192)
                with open(os.environ['O'] + '/next', 'w') as f: f.write('B' * 8192)
                os.rename(os.environ['O'] + '/next', os.environ['O'] + '/state')
                try: os.close(fd); assert False
                except OSError as e: assert e.errno == errno.ESTALE
                assert open('state').read() == 'B' * 8192
                """);
    }

    @Test
    void theKernelAnswersAloneUntilARefresh() throws IOException {
        server.put("kept/f", bytes("1"));
        refresh("");
        String look = "cd $M/kept; ls; stat -c %s f; stat -c %s new 2>/dev/null || echo none; /bin/pwd >/dev/null";
        assertThat(mount.sh(look).ok()).isEqualTo("f\n1\nnone\n");
        long pid = mount.daemon().pid();
        assertThat(mount.sh("stat $M $M/kept >/dev/null; trap 'kill -CONT " + pid + "' EXIT; kill -STOP " + pid
                                + "; sleep 1; timeout -s KILL 30 bash -c 'test -s $M/kept/f -a ! -e $M/kept/new'")
                        .status())
                .isZero();

        server.put("kept/f", bytes("22"));
        server.put("kept/new", bytes("333"));
        assertThat(mount.sh(look).ok()).isEqualTo("f\n1\nnone\n");
        refresh("kept");
        assertThat(mount.sh(look).ok()).isEqualTo("f\nnew\n2\n3\n");
    }

    @Test
    void anEvictedFileLeavesTheKernelsPagesToo() throws IOException {
        server.put("evicted/f", bytes("data"));
        Files.setLastModifiedTime(server.file("evicted/f"), FileTime.fromMillis(1_000_000_000_000L));
        refresh("");
        mount.sh("cat $M/evicted/f").ok();
        mount.call(EvictHandler.COMMAND, new EvictHandler.EvictArguments(List.of("evicted")));
        List<String> methods = new CopyOnWriteArrayList<>();
        server.intercept(exchange -> !methods.add(exchange.getRequestMethod()));
        assertThat(mount.sh("cat $M/evicted/f").ok()).isEqualTo("data");
        assertThat(methods).contains("GET");
    }

    @Test
    void aFileThatChangedSinceItsStatIsReadWhole() throws IOException {
        server.put("changing/grown", bytes("old"));
        server.put("changing/shrunk", bytes("old"));
        refresh("");
        mount.sh("stat $M/changing/*").ok();
        server.put("changing/grown", bytes("new and longer"));
        server.put("changing/shrunk", bytes("."));
        assertThat(mount.sh("cat $M/changing/*").ok()).isEqualTo("new and longer.");
    }

    @Test
    void aFatalSignalEndsAWaitAndTheChangeIsStillMadeWhole() throws Exception {
        Process mkdir = stalled("MKCOL", "exec mkdir $M/made");
        mkdir.destroyForcibly();
        assertThat(mkdir.waitFor(1, TimeUnit.MINUTES)).isTrue();
        answerAgain();
        await().atMost(Duration.ofMinutes(1)).until(() -> Files.isDirectory(mount.file("made")));
        assertThat(mount.sh("ls $M; touch $M/made/f").ok()).contains("made");
    }

    @Test
    void aKilledWriterDoesNotWaitForItsUpload() throws Exception {
        Process writer = stalled("PUT", "exec python3 -c \"open('$M/sent', 'w').write('data')\"");
        writer.destroyForcibly();
        assertThat(writer.waitFor(1, TimeUnit.MINUTES)).isTrue();
        answerAgain();
        await().atMost(Duration.ofMinutes(1)).until(() -> Files.exists(server.file("sent")));
    }

    @Test
    void aHandledInterruptEndsAListingButATimerDoesNot() throws Exception {
        server.put("slow/f", bytes("f"));
        refresh("");
        mount.sh("stat $M/slow").ok();
        String list = "exec python3 -c \"import os, signal; signal.signal(signal.SIGALRM, lambda *_: 0);"
                + " signal.setitimer(0, .01, .01); os.listdir('$M/slow'); signal.setitimer(0, 0)\"";
        Process ticking = stalled("PROPFIND", list);
        Process interrupted = mount.shell("exec python3 -c \"import os, signal; signal.signal(15, lambda *_: exit(7));"
                        + " print(flush=True); os.listdir('$M/slow')\"")
                .start();
        interrupted.getInputStream().read();
        assertThat(interrupted.waitFor(500, TimeUnit.MILLISECONDS)).isFalse();
        interrupted.toHandle().destroy();
        assertThat(interrupted.waitFor(1, TimeUnit.MINUTES)).isTrue();
        answerAgain();
        assertThat(ticking.waitFor()).isZero();
    }

    /** Starts a script, and returns once the origin is holding a request of that method. */
    private Process stalled(String method, String script) throws Exception {
        CountDownLatch arrived = new CountDownLatch(1);
        server.intercept(exchange -> {
            if (exchange.getRequestMethod().equals(method)) {
                arrived.countDown();
                stall.acquireUninterruptibly();
            }
            return false;
        });
        Process process = mount.shell(script).start();
        assertThat(arrived.await(1, TimeUnit.MINUTES)).isTrue();
        await().until(stall::hasQueuedThreads);
        return process;
    }

    private void refresh(String path) throws IOException {
        mount.call(RefreshHandler.COMMAND, new RefreshHandler.RefreshArguments(List.of(path)));
    }

    private void python(String script) throws IOException {
        mount.sh("cd $M; python3 - <<'END'\nimport ctypes, errno, os\n" + script + "END\n")
                .ok();
    }

    private static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }
}
