package org.larderfs.internal.volume;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class MemoryProbeTest {
    @TempDir
    Path root;

    private void put(String path, String text) throws IOException {
        Files.createDirectories(root.resolve(path).getParent());
        Files.writeString(root.resolve(path), text);
    }

    @Test
    void theTightestOfTheMachineAndTheControlGroupsCounts() throws IOException {
        MemoryProbe probe = new MemoryProbe(root);
        assertThat(probe.bytesForPages()).isGreaterThan(1L << 60);

        put("proc/meminfo", "MemTotal:  9000 kB\nMemFree:  10 kB\nMemAvailable:  8000 kB\n");
        put("proc/self/cgroup", "4:cpu,memory:/job\n0::/system.slice/larder.service\n");
        put("sys/fs/cgroup/system.slice/larder.service/memory.max", "max\n");
        put("sys/fs/cgroup/memory/job/memory.limit_in_bytes", "9223372036854771712\n");
        assertThat(probe.bytesForPages()).isEqualTo(8000 << 10);

        put("sys/fs/cgroup/system.slice/memory.high", "5000000\n");
        put("sys/fs/cgroup/system.slice/memory.stat", "anon_thp 7\nanon 1000000\nfile 3000000\n");
        assertThat(probe.bytesForPages()).isEqualTo(4_000_000);

        put("sys/fs/cgroup/memory/memory.limit_in_bytes", "3000000\n");
        put("sys/fs/cgroup/memory/memory.stat", "rss 5\ntotal_rss 500000\n");
        assertThat(probe.bytesForPages()).isEqualTo(2_500_000);
    }
}
