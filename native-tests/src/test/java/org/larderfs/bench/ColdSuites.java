package org.larderfs.bench;

import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.model.Range;
import org.larderfs.mount.Result;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.TestOrigin;

/** Work on a daemon that has just started, with an empty cache. So Larder's figures include its JVM's warming up. */
final class ColdSuites {
    private static final long GIB = 1024L * Work.MIB;
    private static final int CURLS = 16;

    /** A slow contender's rate is clear long before it reaches the end. */
    private static final double STREAM_SECONDS_MAX = 4;

    interface Measurement {
        double take(Mounted mount) throws Exception;
    }

    private ColdSuites() {}

    /** 20 ms for each request, and 50 MiB/s for each connection. */
    static Nginx farOrigin() throws IOException {
        return Nginx.far("http", Duration.ofMillis(20), 50L * Work.MIB);
    }

    static void round(
            Report report, Report.Row row, TestOrigin origin, List<Contender> contenders, Measurement measurement)
            throws Exception {
        for (Contender contender : contenders) {
            if (row.unit().equals("MiB/s") || row == Report.WRITE) {
                touchMemory(3072);
            }
            try (Mounted mount = new Mounted(contender, origin, report)) {
                report.add(row, contender.name(), measurement.take(mount));
            }
        }
    }

    /**
     * A virtual machine hands free memory back to its host, and the first touch of such a page costs more than the work
     * that is measured. So each contender starts with memory that has just been used and freed.
     */
    static void touchMemory(int mebibytes) throws IOException {
        Path file = Files.createTempFile("larder-bench", "");
        Result.of(new ProcessBuilder("dd", "if=/dev/zero", "of=" + file, "bs=2M", "count=" + mebibytes / 2))
                .ok();
        Files.delete(file);
    }

    static void farStream(Report report) throws Exception {
        try (Nginx origin = farOrigin()) {
            Path big = Work.create(origin, "big.bin", GIB);
            for (int round = 0; round < Bench.rounds(3); round++) {
                round(
                        report,
                        Report.FAR_STREAM,
                        origin,
                        Contender.among(
                                Contender.LARDER,
                                Contender.RCLONE,
                                Contender.RCLONE_TUNED,
                                Contender.S3FS,
                                Contender.S3FS_TUNED),
                        mount -> stream(mount, big, report, "first stream, the daemon's CPU"));
                if (Contender.isWanted("curl")) {
                    report.add(Report.FAR_STREAM, "curl", curls(origin));
                }
            }
        }
    }

    private static double stream(Mounted mount, Path original, Report report, String cpuRow) throws IOException {
        double cpu = mount.cpuSeconds();
        long start = System.nanoTime();
        Work.Streamed got = Work.stream(
                mount.root.resolve(original.getFileName().toString()),
                new Range(0, Files.size(original)),
                STREAM_SECONDS_MAX,
                1);
        double seconds = Work.secondsSince(start);
        if (!cpuRow.isEmpty()) {
            report.add(
                    new Report.Row(cpuRow, "s/GiB", false), mount.name, (mount.cpuSeconds() - cpu) * GIB / got.bytes());
        }
        Work.requireSame(got, Work.stream(original, new Range(0, got.bytes()), 600, 1), mount.name);
        return got.bytes() / seconds / Work.MIB;
    }

    /** Sixteen connections that each fetch a sixteenth, and keep nothing. */
    private static double curls(Nginx origin) throws Exception {
        long part = GIB / CURLS;
        long start = System.nanoTime();
        List<Process> curls = new ArrayList<>();
        for (int i = 0; i < CURLS; i++) {
            curls.add(new ProcessBuilder(
                            "curl",
                            "-sf",
                            "--noproxy",
                            "*",
                            "-o",
                            "/dev/null",
                            "-w",
                            "%{size_download}",
                            "-r",
                            i * part + "-" + ((i + 1) * part - 1),
                            origin.spec() + Contender.SHELF + "/big.bin")
                    .start());
        }
        for (Process curl : curls) {
            Work.requireSame(
                    new String(curl.getInputStream().readAllBytes(), StandardCharsets.US_ASCII),
                    Long.toString(part),
                    "curl");
        }
        return GIB / Work.secondsSince(start) / Work.MIB;
    }

    static void smallFiles(Report report) throws Exception {
        try (Nginx origin = farOrigin()) {
            List<String> names = Work.createMany(origin, "small", 400, 16 << 10);
            for (int round = 0; round < Bench.rounds(3); round++) {
                round(
                        report,
                        Report.TAR,
                        origin,
                        Contender.among(Contender.LARDER, Contender.RCLONE, Contender.RCLONE_TUNED),
                        mount -> {
                            long start = System.nanoTime();
                            mount.run("tar", "-cf", "small.tar", "-C", "mnt", "small");
                            double seconds = Work.secondsSince(start);
                            mount.run("tar", "-xf", "small.tar");
                            Work.requireSame(
                                    Work.readFiles(mount.home, names),
                                    Work.readFiles(origin.file(Contender.SHELF), names),
                                    mount.name);
                            return seconds;
                        });
            }
        }
    }

    static void listing(Report report) throws Exception {
        try (Nginx origin = Nginx.start("http")) {
            int count = Work.createMany(origin, "many", 10_000, 123).size();
            for (int round = 0; round < Bench.rounds(3); round++) {
                round(
                        report,
                        new Report.Row("first `ls -l` of 10,000 entries, HTTP index", "s", false),
                        origin,
                        Contender.among(Contender.LARDER, Contender.RCLONE, Contender.RCLONE_TUNED),
                        mount -> {
                            long start = System.nanoTime();
                            String listed = mount.run("ls", "-l", "mnt/many");
                            double seconds = Work.secondsSince(start);
                            Work.requireSame(
                                    listed.lines()
                                            .filter(line -> line.contains(" 123 "))
                                            .count(),
                                    (long) count,
                                    mount.name);
                            return seconds;
                        });
            }
        }
    }

    static void write(Report report) throws Exception {
        try (Nginx origin = Nginx.start("dav")) {
            Path source = Work.create(origin, "source.bin", GIB);
            Path copy = source.resolveSibling("copy.bin");
            List<Contender> contenders = Contender.among(
                    Contender.larder("Larder", "--write", "back"),
                    Contender.RCLONE,
                    Contender.larder("Larder, tuned", "--write", "back", "--write-delay", "100ms"),
                    Contender.RCLONE_TUNED);
            for (int round = 0; round < Bench.rounds(3); round++) {
                round(report, Report.WRITE, origin, contenders, mount -> {
                    mount.run("sync");
                    long start = System.nanoTime();
                    mount.run("cp", source.toString(), "mnt/copy.bin");
                    await().atMost(Result.TIMEOUT)
                            .pollInterval(Duration.ofMillis(10))
                            .until(() -> copy.toFile().length() == GIB);
                    double seconds = Work.secondsSince(start);
                    Work.requireSame(Files.mismatch(source, copy), -1L, mount.name);
                    mount.run("rm", "mnt/copy.bin");
                    await().until(() -> !Files.exists(copy));
                    return seconds;
                });
            }
        }
    }

    static void https(Report report) throws Exception {
        try (Nginx origin = Nginx.start("https")) {
            streams(
                    report,
                    "HTTPS",
                    origin,
                    Work.create(origin, "big.bin", GIB),
                    Contender.RCLONE,
                    Contender.RCLONE_TUNED);
        }
    }

    static void s3(Report report) throws Exception {
        try (S3Proxy origin = new S3Proxy();
                DirectoryTestOrigin local = new DirectoryTestOrigin()) {
            Path big = Work.create(local, "big.bin", GIB / 2);
            origin.put(Contender.SHELF + "/", new byte[0]);
            origin.put(Contender.SHELF + "/big.bin", Files.readAllBytes(big));
            streams(report, "S3Proxy", origin, big, Contender.S3FS, Contender.S3FS_TUNED);
        }
    }

    static void xrootd(Report report) throws Exception {
        try (BareXrootd origin = new BareXrootd()) {
            streams(report, "XRootD", origin, Work.create(origin, "big.bin", GIB), Contender.XROOTDFS);
        }
    }

    private static void streams(Report report, String server, TestOrigin origin, Path big, Contender... peers)
            throws Exception {
        List<Contender> contenders = new ArrayList<>(List.of(Contender.LARDER));
        contenders.addAll(Contender.among(peers));
        for (int round = 0; round < Bench.rounds(3); round++) {
            round(
                    report,
                    new Report.Row("first stream, " + server + " on loopback", "MiB/s", true),
                    origin,
                    contenders,
                    mount -> stream(mount, big, report, ""));
        }
    }
}
