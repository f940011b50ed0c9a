package org.larderfs.faults;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.larderfs.mount.Mount;

/** What a daemon holds, as the kernel and the JVM tell it. */
record Footprint(Mount mount) {
    long threads() throws IOException {
        return status("Threads");
    }

    long residentMebibytes() throws IOException {
        return status("VmRSS") >> 10;
    }

    long peakMebibytes() throws IOException {
        return status("VmHWM") >> 10;
    }

    /** What each descriptor refers to. */
    List<String> descriptors() throws IOException {
        return mount.sh("readlink /proc/" + mount.daemon().pid() + "/fd/* || true")
                .ok()
                .lines()
                .toList();
    }

    /** After a full collection. */
    long heapMebibytes() throws IOException {
        String jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd").toString();
        String histogram = mount.sh(jcmd + " " + mount.daemon().pid() + " GC.class_histogram | grep ^Total")
                .ok();
        return Long.parseLong(histogram.strip().split("\\s+")[2]) >> 20;
    }

    private long status(String field) throws IOException {
        return Files.readAllLines(Path.of("/proc/" + mount.daemon().pid() + "/status")).stream()
                .filter(line -> line.startsWith(field + ":"))
                .mapToLong(line -> Long.parseLong(line.replaceAll("\\D", "")))
                .sum();
    }
}
