package org.larderfs.bench;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import org.larderfs.servers.ServerProcess;
import org.larderfs.servers.TestOrigin;

/** A contender's daemon with an empty cache, and what it costs. */
final class Mounted implements Closeable {
    private static final double TICKS_PER_SECOND = 100;

    final String name;
    final Path home = Files.createTempDirectory("larder-bench");
    final Path root = Files.createDirectory(home.resolve("mnt"));

    private final Report report;
    private final ServerProcess process;

    Mounted(Contender contender, TestOrigin origin, Report report) throws IOException {
        this.name = contender.name();
        this.report = report;
        Files.setPosixFilePermissions(home, PosixFilePermissions.fromString("rwxr-xr-x"));
        ProcessBuilder command = builder(contender.launch().command(origin, home));
        command.environment().putAll(origin.environment());
        process = ServerProcess.start(
                command,
                home.resolve("log"),
                () -> Files.readString(Path.of("/proc/self/mounts")).contains(root + " "));
        // Waits until the daemon answers.
        Files.getFileStore(root).getTotalSpace();
    }

    private ProcessBuilder builder(List<String> words) {
        ProcessBuilder builder = new ProcessBuilder(words).directory(home.toFile());
        builder.environment().put("LARDER_NO_BUILD", "1");
        return builder;
    }

    String run(String... words) throws IOException {
        return Result.of(builder(List.of(words))).ok();
    }

    ProcessBuilder larder(String... arguments) {
        return builder(Stream.concat(Stream.of(Mount.LAUNCHER.toString()), Stream.of(arguments))
                .toList());
    }

    /** The files of over a MiB that the daemon keeps beside its mount point. */
    List<Path> largeCacheFiles() throws IOException {
        return run(
                        "find",
                        home.toString(),
                        "-path",
                        root.toString(),
                        "-prune",
                        "-o",
                        "-type",
                        "f",
                        "-size",
                        "+1M",
                        "-print")
                .lines()
                .map(Path::of)
                .toList();
    }

    double cpuSeconds() throws IOException {
        String stat = Files.readString(Path.of("/proc/" + process.pid() + "/stat"));
        String[] fields = stat.substring(stat.lastIndexOf(')') + 2).split(" ");
        return (Long.parseLong(fields[11]) + Long.parseLong(fields[12])) / TICKS_PER_SECOND;
    }

    @Override
    public void close() throws IOException {
        Matcher peak = Pattern.compile("VmHWM:\\s+(\\d+)")
                .matcher(Files.readString(Path.of("/proc/" + process.pid() + "/status")));
        if (peak.find()) {
            report.peakMemory(name, Long.parseLong(peak.group(1)) / 1024.0);
        }
        run("umount", "-l", root.toString());
        process.close();
        Result.of(new ProcessBuilder("rm", "-rf", "--one-file-system", home.toString()))
                .ok();
        // What this daemon left for the disk must not slow the next.
        Result.of(new ProcessBuilder("sync")).ok();
    }
}
