package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.time.Duration;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.servers.MockServer;

/** A kill while the daemon waits, in the kernel, for a lock whose holder waits for the daemon. */
@Tag("long")
class KilledNotificationTest {
    /** Lists a directory into a page that must first come from the origin, and so holds the directory's lock. */
    private static final String HOLD_THE_LOCK = """
            exec python3 -c "
            import ctypes, mmap, os
            page = mmap.mmap(os.open('$M/slow', os.O_RDONLY), 0, access=mmap.ACCESS_COPY)
            address = ctypes.byref(ctypes.c_char.from_buffer(page))
            assert ctypes.CDLL(None).getdents64(os.open('$M/d', os.O_RDONLY), address, 4096) > 0"
            """;

    @Test
    void theNextDaemonStillTakesOver() throws Exception {
        CountDownLatch asked = new CountDownLatch(1);
        CountDownLatch mayAnswer = new CountDownLatch(1);
        try (MockServer server = MockServer.start("dav");
                Mount mount = Mount.of(server, "--supervise", "--ttl", "1h", "--timeout", "1h")) {
            server.put("slow", new byte[4096]);
            server.put("d/f", new byte[1]);
            mount.sh("$L refresh $M; ls -l $M $M/d").ok();
            server.intercept(exchange -> {
                if (exchange.getRequestMethod().equals("GET")) {
                    asked.countDown();
                    await().atMost(Duration.ofMinutes(2)).until(() -> mayAnswer.getCount() == 0);
                }
                return false;
            });
            long pid = mount.call(ProcessHandler.COMMAND, "").get(0).pid();
            Process holder = mount.shell(HOLD_THE_LOCK).start();
            assertThat(asked.await(1, TimeUnit.MINUTES)).isTrue();
            Process refresh = mount.command("refresh", "mnt/d/f").start();
            await().atMost(Duration.ofSeconds(15))
                    .until(() -> mount.sh("grep -qs 'larder-fuse-not) D' /proc/" + pid + "/task/*/stat")
                                    .status()
                            == 0);

            ProcessHandle.of(pid).orElseThrow().destroyForcibly();
            mayAnswer.countDown();
            assertThat(holder.waitFor(1, TimeUnit.MINUTES)).as(mount.log()).isTrue();
            assertThat(holder.exitValue()).isZero();
            assertThat(refresh.waitFor(1, TimeUnit.MINUTES)).isTrue();
            assertThat(mount.call(ProcessHandler.COMMAND, "").get(0).restarts()).isEqualTo(1);
        }
    }
}
