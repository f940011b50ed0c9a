package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.daemon.control.Json;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.ServerProcess;
import org.larderfs.stats.Status;

/** The status in all its forms, of a mount that has fetched one file. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class MonitoringTest {
    private DirectoryTestOrigin origin;
    private Mount mount;
    private String address;

    @BeforeAll
    void start() throws IOException {
        origin = new DirectoryTestOrigin();
        origin.put("f", new byte[5000]);
        address = "127.0.0.1:" + ServerProcess.freePort();
        mount = Mount.of(origin, "--metrics", address, "--cache-size", "64MiB");
        mount.sh("cmp $O/f $M/f").ok();
    }

    @AfterAll
    void stop() throws IOException {
        mount.close();
        origin.close();
    }

    @Test
    void jsonHasTheCounts() throws IOException {
        String json = mount.larder("status", "--json", "mnt/f").ok();
        assertThat(json).hasLineCount(1);
        assertThat(Json.read(Status.class, json).reads().remoteBytesRead()).isEqualTo(5000);
    }

    @Test
    void aWatchInAPipeIsPlainAndEndsWithItsReader() throws IOException {
        assertThat(mount.sh("$L status --watch $M | head -14").ok())
                .contains("reachable", "Hit rate", "of 64.0 MiB", "Reading", "Queues")
                .matches("[\n -~]*");
    }

    @Test
    void aWatchOnATerminalDrawsInPlaceAndRestoresTheScreen() throws IOException {
        String screen = mount.sh("""
                        TERM=xterm python3 - <<'END'
                        import os, pty, sys
                        child, terminal = pty.fork()
                        if child == 0:
                            os.execlp('env', 'env', '--default-signal=INT', os.environ['L'], 'status', '--watch', 'mnt')
                        seen = b''
                        while seen.count(b'Queues') < 2:
                            seen += os.read(terminal, 9999)
                        os.write(terminal, b'\\3')
                        while b'?1049l' not in seen:
                            seen += os.read(terminal, 9999)
                        sys.stdout.buffer.write(seen)
                        END
                        """).ok();
        assertThat(screen).containsSubsequence("\033[?25l", "\033[H", "░", "\033[H", "0 B/s", "▁", "\033[?25h");
    }

    @Test
    void prometheusGetsTheSameCountsAndHistograms() throws IOException {
        try (InputStream in = URI.create("http://" + address + "/metrics")
                .toURL()
                .openConnection(Proxy.NO_PROXY)
                .getInputStream()) {
            assertThat(new String(in.readAllBytes(), StandardCharsets.UTF_8))
                    .contains(
                            "larder_healthy 1",
                            "larder_origin_fetched_bytes_total 5000",
                            "larder_read_bytes_total{kind=\"read\",source=\"remote\"} 5000",
                            "larder_volume_up{tier=\"unmarked\",volume=\"" + mount.cache() + "\"} 1")
                    .containsPattern("larder_read_duration_seconds_bucket\\{le=\"\\+Inf\"} [1-9]")
                    .containsPattern("larder_origin_request_duration_seconds_count [1-9]");
        }
    }

    @Test
    void aMetricsPortInUseFailsTheStart() throws IOException {
        try (Mount second = new Mount(origin, "--metrics", address)) {
            assertThat(second.larder(second.arguments()).refused(1)).contains(address);
            assertThat(second.isMounted()).isFalse();
        }
    }
}
