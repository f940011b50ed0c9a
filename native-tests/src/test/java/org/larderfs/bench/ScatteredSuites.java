package org.larderfs.bench;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.larderfs.mount.Result;
import org.larderfs.servers.Nginx;

/** Scattered 4 KiB reads of a large file: what they fetch, and what a profile saves. */
final class ScatteredSuites {
    private static final long SIZE_BYTES = 512L * Work.MIB;

    private ScatteredSuites() {}

    static void amplification(Report report) throws Exception {
        try (Nginx origin = Nginx.start("http")) {
            Path big = Work.create(origin, "big.bin", SIZE_BYTES);
            for (int round = 0; round < Bench.rounds(3); round++) {
                long[] offsets = Work.scatteredOffsets(200, SIZE_BYTES, round);
                for (Report.Row row :
                        List.of(Report.SCATTERED, new Report.Row("the same through `mmap`", "× asked", false))) {
                    ColdSuites.round(
                            report,
                            row,
                            origin,
                            Contender.among(Contender.LARDER, Contender.RCLONE, Contender.S3FS),
                            mount -> {
                                Path file = mount.root.resolve("big.bin");
                                origin.resetTraffic();
                                Work.requireSame(
                                        row == Report.SCATTERED
                                                ? Work.readPages(file, offsets)
                                                : Work.touchPages(file, offsets),
                                        Work.readPages(big, offsets),
                                        mount.name);
                                // What is fetched ahead counts too.
                                Thread.sleep(500);
                                return (double) origin.traffic().bodyBytes() / offsets.length / Work.PAGE;
                            });
                }
            }
        }
    }

    static void replay(Report report) throws Exception {
        try (Nginx origin = ColdSuites.farOrigin()) {
            Path big = Work.create(origin, "big.bin", SIZE_BYTES);
            long[] offsets = Work.scatteredOffsets(1000, SIZE_BYTES, 1);
            long expected = Work.readPages(big, offsets);
            Path profile = origin.home().resolve("job.profile");
            // Without a profile the job is a thousand round trips, whose time hardly varies.
            try (Mounted mount = new Mounted(Contender.LARDER, origin, report)) {
                long start = System.nanoTime();
                Work.requireSame(Work.readPages(mount.root.resolve("big.bin"), offsets), expected, mount.name);
                report.add(Report.REPLAY, "no profile", Work.secondsSince(start));
                Files.writeString(
                        profile, Result.of(mount.larder("profile", "mnt")).ok());
            }
            for (int round = 0; round < Bench.rounds(3); round++) {
                ColdSuites.round(report, Report.REPLAY, origin, List.of(Contender.LARDER), mount -> {
                    long start = System.nanoTime();
                    Result.of(mount.larder("warm", "--profile", profile.toString(), "mnt"))
                            .ok();
                    Work.requireSame(Work.readPages(mount.root.resolve("big.bin"), offsets), expected, mount.name);
                    return Work.secondsSince(start);
                });
            }
        }
    }
}
