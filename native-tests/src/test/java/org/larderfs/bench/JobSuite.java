package org.larderfs.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;

/** Runs the {@link Jobs} on a far S3 store, each with a new daemon and an empty cache, beside the tuned peers. */
final class JobSuite {
    static final String RCLONE_COPY = "rclone copy";

    /** A peer that takes longer is waiting for round trips, and differs little from run to run. */
    private static final double ONE_ROUND_SECONDS = 4;

    private final Report report;
    private final Path data;
    private final FarBucket bucket;

    private JobSuite(Report report, Path data, FarBucket bucket) {
        this.report = report;
        this.data = data;
        this.bucket = bucket;
    }

    static void run(Report report, List<Jobs.Job> jobs) throws Exception {
        System.err.println(Jobs.command("sh", "-c", "{ rclone version; s3fs --version; } | grep -E '^(rclone|Amazon)'")
                .strip());
        Path data = JobData.directory();
        try (FarBucket bucket = new FarBucket(data)) {
            for (Jobs.Job job : jobs) {
                if (job.key().startsWith("parquet") && !Files.exists(data.resolve("events/all.parquet"))) {
                    System.err.println("Without DuckDB, " + job.key() + " is left out");
                } else {
                    new JobSuite(report, data, bucket).measure(job);
                }
            }
        }
    }

    private void measure(Jobs.Job job) throws Exception {
        Object expected = job.program().run(data);
        List<Contender> contenders = new ArrayList<>(
                job.warmed().isEmpty() ? Contender.among(larder(), rclone(), s3fs()) : List.of(larder()));
        for (int round = 0; round < Bench.rounds(3); round++) {
            for (Contender contender : List.copyOf(contenders)) {
                double seconds = once(job, contender, expected);
                if (seconds > ONE_ROUND_SECONDS && !contender.name().equals(Report.LARDER)) {
                    contenders.remove(contender);
                }
            }
            if (!job.warmed().isEmpty() && Contender.isWanted(RCLONE_COPY)) {
                copy(job, expected);
            }
        }
    }

    private double once(Jobs.Job job, Contender contender, Object expected) throws Exception {
        ColdSuites.touchMemory(1024);
        try (Mounted mount = new Mounted(contender, bucket.server(), report)) {
            bucket.server().resetTraffic();
            long startNanos = System.nanoTime();
            Object result = job.warmed().isEmpty()
                    ? job.program().run(mount.root)
                    : Result.of(mount.larder(
                                    "warm", mount.root.resolve(job.warmed()).toString()))
                            .ok();
            double seconds = Work.secondsSince(startNanos);
            note(job, contender.name(), seconds);
            Work.requireSame(
                    job.warmed().isEmpty() ? result : job.program().run(mount.root), expected, contender.name());
            return seconds;
        }
    }

    private void copy(Jobs.Job job, Object expected) throws Exception {
        ColdSuites.touchMemory(1024);
        Path target = Files.createTempDirectory("larder-bench");
        bucket.server().resetTraffic();
        long startNanos = System.nanoTime();
        Jobs.command(("rclone copy :s3:" + FarBucket.NAME + "/" + job.warmed() + " " + target.resolve(job.warmed())
                        + rcloneStore()
                        + " --fast-list --transfers 64 --checkers 64 --s3-no-head-object --ignore-checksum")
                .split(" "));
        note(job, RCLONE_COPY, Work.secondsSince(startNanos));
        Work.requireSame(job.program().run(target), expected, RCLONE_COPY);
        Jobs.command("rm", "-r", target.toString());
    }

    private void note(Jobs.Job job, String who, double seconds) throws IOException {
        report.add(job.row(), who, seconds);
        report.add(fetched(job), who, (double) bucket.server().traffic().bodyBytes() / Work.MIB);
    }

    static Report.Row fetched(Jobs.Job job) {
        return new Report.Row(job.row().name() + ": fetched", "MiB", false);
    }

    private Contender larder() {
        return new Contender(
                Report.LARDER,
                (origin, home) -> words("env AWS_ACCESS_KEY_ID=bench AWS_SECRET_ACCESS_KEY=bench " + Mount.LAUNCHER
                        + " mount s3://" + FarBucket.NAME
                        + " mnt --cache-dir cache --s3-region us-east-1 --s3-endpoint " + bucket.endpoint()));
    }

    private Contender rclone() {
        return new Contender(
                "rclone, tuned",
                (origin, home) -> words(
                        "rclone mount :s3:" + FarBucket.NAME + " mnt" + rcloneStore()
                                + " --read-only --cache-dir cache --vfs-cache-mode full --vfs-fast-fingerprint --attr-timeout 1m --vfs-read-chunk-size 4M --vfs-read-chunk-streams 16"));
    }

    private String rcloneStore() {
        return " --config /dev/null --log-level ERROR --use-server-modtime --s3-provider Other --s3-endpoint "
                + bucket.endpoint();
    }

    private Contender s3fs() {
        return new Contender(
                "s3fs, tuned",
                (origin, home) -> words("s3fs " + FarBucket.NAME + " " + home.resolve("mnt")
                        + " -f -o ro,public_bucket=1,use_path_request_style,compat_dir,kernel_cache,parallel_count=16,multipart_size=8"
                        + ",max_stat_cache_size=1000000,url=" + bucket.endpoint() + ",use_cache="
                        + Files.createDirectories(home.resolve("cache"))));
    }

    private static List<String> words(String command) {
        return List.of(command.split(" "));
    }
}
