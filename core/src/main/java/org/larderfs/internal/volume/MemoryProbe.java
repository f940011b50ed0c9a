package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** Asks Linux how much memory there is for cached pages: on the machine, and within this process's control groups. */
public final class MemoryProbe {
    private static final long UNLIMITED = Long.MAX_VALUE;

    private final Path root;

    /** {@code root} is the directory that has {@code proc} and {@code sys}. */
    public MemoryProbe(Path root) {
        this.root = root;
    }

    /** What is free or holds cached pages now. Whatever cannot be found out counts as no limit. */
    public long bytesForPages() {
        long kibibytes = field(root.resolve("proc/meminfo"), "MemAvailable:", UNLIMITED >> 10);
        long bytes = kibibytes << 10;
        for (String line : linesOf(root.resolve("proc/self/cgroup"))) {
            String[] fields = line.split(":", 3);
            if (fields.length == 3 && fields[1].isEmpty()) {
                bytes = Math.min(bytes, roomIn("sys/fs/cgroup", fields[2], "anon", "memory.max", "memory.high"));
            } else if (fields.length == 3 && List.of(fields[1].split(",")).contains("memory")) {
                bytes = Math.min(
                        bytes, roomIn("sys/fs/cgroup/memory", fields[2], "total_rss", "memory.limit_in_bytes"));
            }
        }
        return bytes;
    }

    /** The least that a group or one above it leaves. In a container only the topmost of them may exist. */
    private long roomIn(String hierarchy, String group, String usedField, String... limitFiles) {
        Path top = root.resolve(hierarchy);
        long room = UNLIMITED;
        for (Path at = Path.of(top + group).normalize(); at != null && at.startsWith(top); at = at.getParent()) {
            for (String file : limitFiles) {
                long limit = field(at.resolve(file), "", UNLIMITED);
                if (limit < room) {
                    room = Math.max(0, limit - field(at.resolve("memory.stat"), usedField + " ", 0));
                }
            }
        }
        return room;
    }

    /** The number after a prefix, on the first line that has one there. */
    private static long field(Path file, String prefix, long otherwise) {
        for (String line : linesOf(file)) {
            String number = line.startsWith(prefix)
                    ? line.substring(prefix.length()).strip().split(" ")[0]
                    : "";
            if (number.matches("\\d{1,18}")) {
                return Long.parseLong(number);
            }
        }
        return otherwise;
    }

    private static List<String> linesOf(Path file) {
        try {
            return Files.readAllLines(file, StandardCharsets.ISO_8859_1);
        } catch (IOException e) {
            return List.of();
        }
    }
}
