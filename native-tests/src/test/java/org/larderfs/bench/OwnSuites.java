package org.larderfs.bench;

import java.io.BufferedReader;
import java.nio.file.Files;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.mount.Result;
import org.larderfs.servers.NarrowLink;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.TestOrigin;

/** How good the precache's ETA is, and how long the program takes to start. */
final class OwnSuites {
    private record Estimate(double atSeconds, double doneShare, double etaSeconds) {}

    private OwnSuites() {}

    /** The worst error of the predicted finish, as a share of the whole time, once a tenth of the bytes is there. */
    static void eta(Report report) throws Exception {
        try (Nginx origin = ColdSuites.farOrigin();
                NarrowLink link = new NarrowLink(origin, 16L * Work.MIB)) {
            eta(report, Report.ETA_LINK, origin, link);
        }
        // nginx sends a second's worth of each reply at once, so a higher limit would not touch a short request.
        try (Nginx origin = Nginx.far("http", Duration.ofMillis(20), Work.MIB)) {
            eta(report, Report.ETA_REQUESTS, origin, origin);
        }
    }

    private static void eta(Report report, Report.Row row, Nginx server, TestOrigin origin) throws Exception {
        SplittableRandom random = new SplittableRandom(1);
        for (int i = 0; i < 120; i++) {
            long bytes = i % 20 == 7
                    ? random.nextInt(20, 60) * Work.MIB
                    : i % 4 == 0 ? random.nextInt(Work.MIB, 6 * Work.MIB) : random.nextInt(1, 500_000);
            Work.create(server, String.format("set/%03d.bin", i), bytes);
        }
        for (int round = 0; round < Bench.rounds(3); round++) {
            ColdSuites.round(report, row, origin, List.of(Contender.LARDER), OwnSuites::worstEtaError);
        }
    }

    private static double worstEtaError(Mounted mount) throws Exception {
        List<Estimate> estimates = new ArrayList<>();
        long start = System.nanoTime();
        Process warm = mount.larder("warm", "--json", "mnt/set")
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        try (BufferedReader lines = warm.inputReader()) {
            for (String line = lines.readLine(); line != null; line = lines.readLine()) {
                estimates.add(new Estimate(
                        Work.secondsSince(start),
                        field(line, "cachedBytes") / field(line, "bytes"),
                        field(line, "etaSeconds")));
            }
        }
        Work.requireSame(warm.waitFor(), 0, "warm");
        double end = estimates.get(estimates.size() - 1).atSeconds();
        return estimates.stream()
                .filter(estimate -> estimate.doneShare() >= 0.1)
                .mapToDouble(estimate -> 100
                        * Math.abs(estimate.atSeconds() + estimate.etaSeconds() - end)
                        / (end - estimates.get(0).atSeconds()))
                .max()
                .orElseThrow();
    }

    private static double field(String json, String name) {
        Matcher value = Pattern.compile("\"" + name + "\"\\s*:\\s*([-0-9.eE]+)").matcher(json);
        Work.requireSame(value.find(), true, json);
        return Double.parseDouble(value.group(1));
    }

    static void start(Report report) throws Exception {
        try (Nginx origin = Nginx.start("http")) {
            byte[] expected = Files.readAllBytes(Work.create(origin, "first.bin", 100));
            for (int round = 0; round < Bench.rounds(5); round++) {
                for (Contender contender : Contender.among(Contender.LARDER, Contender.RCLONE, Contender.S3FS)) {
                    long start = System.nanoTime();
                    try (Mounted mount = new Mounted(contender, origin, report)) {
                        Work.requireSame(
                                Arrays.mismatch(Files.readAllBytes(mount.root.resolve("first.bin")), expected),
                                -1,
                                mount.name);
                        report.add(
                                new Report.Row("from the command to the first byte", "s", false),
                                mount.name,
                                Work.secondsSince(start));
                        if (contender == Contender.LARDER) {
                            start = System.nanoTime();
                            Result.of(mount.larder("status", "mnt")).ok();
                            report.add(
                                    new Report.Row("`larder status`", "s", false),
                                    mount.name,
                                    Work.secondsSince(start));
                        }
                    }
                }
            }
        }
    }
}
