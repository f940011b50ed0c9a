package org.larderfs.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.stream.IntStream;
import org.larderfs.model.Range;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Nginx;

/** Reads from full caches. All contenders are mounted at once, and take turns in each round. */
final class CachedSuite {
    private static final long SIZE_BYTES = 1024L * Work.MIB;
    private static final int RANDOM_READS = 20_000;
    private static final int SMALL_FILES = 2000;
    private static final int WALKED_ENTRIES = 100_000;

    /** Summing every byte would take as long as a read from kernel pages. The filling pass has summed them all. */
    private static final int CHECK_EVERY = 64;

    private final Report report;
    private final Path big;
    private final List<String> small;

    private CachedSuite(Report report, Nginx origin) throws IOException {
        this.report = report;
        this.big = Work.create(origin, "big.bin", SIZE_BYTES);
        this.small = Work.createMany(origin, "small", SMALL_FILES, 8192);
    }

    static void run(Report report) throws Exception {
        List<Mounted> mounts = new ArrayList<>();
        try (Nginx origin = Nginx.start("http")) {
            CachedSuite suite = new CachedSuite(report, origin);
            for (Contender contender : Contender.among(
                    Contender.LARDER,
                    Contender.RCLONE,
                    Contender.RCLONE_TUNED,
                    Contender.S3FS,
                    Contender.S3FS_TUNED,
                    Contender.BINDFS,
                    Contender.LARDER_AS_USER)) {
                mounts.add(new Mounted(contender, origin, report));
                suite.fill(mounts.get(mounts.size() - 1));
            }
            mounts.get(0).run("sync");
            // The first round warms up every contender, and is not counted.
            for (int round = 0; round <= Bench.rounds(5); round++) {
                report.counting(round > 0);
                for (Mounted mount : mounts) {
                    suite.measure(mount, round);
                }
            }
            // These come last: they also drop the pages of the small files that share a cache's volume.
            for (int round = 0; round < Bench.rounds(3); round++) {
                for (Mounted mount : mounts) {
                    report.add(
                            new Report.Row("cached stream, from the disk itself", "MiB/s", true),
                            mount.name,
                            suite.streamFromDisk(mount, mount.root.resolve("big.bin")));
                }
            }
        } finally {
            for (Mounted mount : mounts) {
                mount.close();
            }
        }
        walk(report);
    }

    /** Both serve the same directory. A walk that is not timed comes first, so that each timed one is a repeat. */
    private static void walk(Report report) throws Exception {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin()) {
            for (int i = 0; i < WALKED_ENTRIES; i++) {
                Path entry = origin.file(Contender.SHELF + "/" + i / 1000 + "/" + i);
                if (i % 1000 == 0) {
                    Files.createDirectories(entry.getParent());
                } else {
                    Files.createFile(entry);
                }
            }
            for (Contender contender : Contender.among(Contender.LARDER, Contender.BINDFS)) {
                try (Mounted mount = new Mounted(contender, origin, report)) {
                    find(mount);
                    for (int round = 0; round < Bench.rounds(3); round++) {
                        Thread.sleep(5000);
                        long start = System.nanoTime();
                        find(mount);
                        report.add(Report.WALK, mount.name, Work.secondsSince(start));
                    }
                }
            }
        }
    }

    private static void find(Mounted mount) throws IOException {
        String lines = mount.run("sh", "-c", "find mnt -mindepth 1 -ls | wc -l").strip();
        Work.requireSame(lines, Integer.toString(WALKED_ENTRIES), mount.name);
    }

    private void fill(Mounted mount) throws IOException {
        Range all = new Range(0, SIZE_BYTES);
        Work.requireSame(
                Work.stream(mount.root.resolve("big.bin"), all, 600, 1), Work.stream(big, all, 600, 1), mount.name);
        Work.dropPages(mount.root.resolve("big.bin"));
        if (hasDirectories(mount)) {
            Work.readFiles(mount.root, small);
        }
    }

    /** A web server does not list as S3 does, so s3fs finds only the files at the top. */
    private static boolean hasDirectories(Mounted mount) {
        return !mount.name.startsWith("s3fs");
    }

    private void measure(Mounted mount, int round) throws Exception {
        Path file = mount.root.resolve("big.bin");
        double cpu = mount.cpuSeconds();
        report.add(Report.CACHED_STREAM, mount.name, stream(mount, file, 1));
        report.add(
                new Report.Row("cached stream, the daemon's CPU", "s/GiB", false),
                mount.name,
                mount.cpuSeconds() - cpu);
        report.add(Report.AGAIN, mount.name, stream(mount, file, 1));
        for (int readers : new int[] {4, 16}) {
            Work.dropPages(file);
            report.add(
                    new Report.Row("cached stream, " + readers + " readers", "MiB/s", true),
                    mount.name,
                    stream(mount, file, readers));
        }

        Work.dropPages(file);
        long[] offsets = Work.scatteredOffsets(RANDOM_READS, SIZE_BYTES, round);
        long start = System.nanoTime();
        long checksum = Work.readPages(file, offsets);
        report.add(Report.RANDOM, mount.name, RANDOM_READS / Work.secondsSince(start));
        Work.requireSame(checksum, Work.readPages(big, offsets), mount.name);
        Work.dropPages(file);

        if (hasDirectories(mount)) {
            for (String name : small) {
                Work.dropPages(mount.root.resolve(name));
            }
            // Names that the kernel keeps for only a second are gone, as they would be between two runs of a job.
            Thread.sleep(1100);
            start = System.nanoTime();
            checksum = Work.readFiles(mount.root, small);
            report.add(Report.SMALL_FILES, mount.name, SMALL_FILES / Work.secondsSince(start));
            Work.requireSame(checksum, Work.readFiles(big.getParent(), small), mount.name);
        }
    }

    /** Neither the mount's pages nor those of the files behind it are in memory. Returns MiB/s. */
    private double streamFromDisk(Mounted mount, Path file) throws Exception {
        Work.dropPages(file);
        // bindfs has no cache, and reads the origin's file.
        Work.dropPages(big);
        for (Path cached : mount.largeCacheFiles()) {
            Work.dropPages(cached);
        }
        return stream(mount, file, 1);
    }

    /** Each reader streams its own part of the file. Returns MiB/s in all. */
    private double stream(Mounted mount, Path file, int readers) throws Exception {
        long start = System.nanoTime();
        List<Work.Streamed> got = streamParts(file, readers);
        double seconds = Work.secondsSince(start);
        Work.requireSame(got, streamParts(big, readers), mount.name);
        return SIZE_BYTES / Work.MIB / seconds;
    }

    private static List<Work.Streamed> streamParts(Path file, int readers) throws Exception {
        long part = SIZE_BYTES / readers;
        ExecutorService threads = Executors.newFixedThreadPool(readers);
        try {
            List<Callable<Work.Streamed>> parts = IntStream.range(0, readers)
                    .<Callable<Work.Streamed>>mapToObj(
                            i -> () -> Work.stream(file, new Range(i * part, part), 600, CHECK_EVERY))
                    .toList();
            List<Work.Streamed> results = new ArrayList<>();
            for (Future<Work.Streamed> result : threads.invokeAll(parts)) {
                results.add(result.get());
            }
            return results;
        } finally {
            threads.shutdown();
        }
    }
}
