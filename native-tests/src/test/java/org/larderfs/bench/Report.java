package org.larderfs.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Collects samples, and prints their medians and spread, Larder's ratio to each peer, and the targets. */
final class Report {
    /** One kind of work. */
    record Row(String name, String unit, boolean moreIsBetter) {}

    /** Larder should be {@code ratio} times as good as a peer or, with no peer, stay at or below that value. */
    record Target(Row row, String peer, double ratio) {}

    static final Row CACHED_STREAM = new Row("cached stream, kernel pages dropped", "MiB/s", true);
    static final Row AGAIN = new Row("the same file again", "MiB/s", true);
    static final Row RANDOM = new Row("cached random 4 KiB reads", "reads/s", true);
    static final Row SMALL_FILES = new Row("cached small files (open, read, close)", "files/s", true);
    static final Row WALK = new Row("`find -ls` of 100,000 cached entries, again after 5 s", "s", false);
    static final Row FAR_STREAM = new Row("first stream, far origin", "MiB/s", true);
    static final Row TAR = new Row("first `tar` of 400 small files, far origin", "s", false);
    static final Row SCATTERED = new Row("200 scattered 4 KiB reads, bytes fetched", "× asked", false);
    static final Row REPLAY = new Row("1,000 scattered reads with their profile, far origin", "s", false);
    static final Row ETA_LINK = new Row("worst error of a warm's ETA, 16 MiB/s in all", "%", false);
    static final Row ETA_REQUESTS = new Row("worst error of a warm's ETA, 1 MiB/s for each request", "%", false);
    static final Row WRITE = new Row("1 GiB copied until WebDAV has it", "s", false);
    static final Row CRASH = new Row("a reader's pause when the daemon is killed", "s", false);
    static final Row RESTART = new Row("a reader's pause in `larder restart`", "s", false);
    static final Row MEMORY = new Row("peak resident memory in any of these", "MiB", false);

    static final String LARDER = "Larder";

    static final List<Target> TARGETS = List.of(
            new Target(CACHED_STREAM, "s3fs", 1.25),
            new Target(CACHED_STREAM, "rclone", 4),
            new Target(CACHED_STREAM, "bindfs", 0.8),
            new Target(AGAIN, "s3fs", 3),
            new Target(RANDOM, "s3fs", 0.85),
            new Target(RANDOM, "rclone", 1.5),
            new Target(SMALL_FILES, "rclone", 5),
            new Target(SMALL_FILES, "bindfs", 1),
            new Target(RANDOM, "bindfs", 1),
            new Target(WALK, "bindfs", 2),
            new Target(FAR_STREAM, "s3fs", 2),
            new Target(FAR_STREAM, "rclone", 8),
            new Target(FAR_STREAM, "curl", 0.7),
            new Target(TAR, "rclone", 8),
            new Target(REPLAY, "no profile", 10),
            new Target(WRITE, "rclone", 1),
            new Target(SCATTERED, "", 1.25),
            new Target(ETA_LINK, "", 20),
            new Target(ETA_REQUESTS, "", 20),
            new Target(CRASH, "", 2),
            new Target(RESTART, "", 2),
            new Target(MEMORY, "", 384));

    private static final String HEAD = "| Work | Who | Median | Least to most | Larder is |\n|---|---|--:|--:|--:|\n";

    private final Map<Row, Map<String, List<Double>>> samples = new LinkedHashMap<>();
    private final Map<String, Double> peaks = new LinkedHashMap<>();
    private final Set<Row> printed = new HashSet<>();
    private boolean counting = true;

    void counting(boolean value) {
        counting = value;
    }

    void add(Row row, String who, double value) {
        if (counting) {
            samples.computeIfAbsent(row, key -> new LinkedHashMap<>())
                    .computeIfAbsent(who, key -> new ArrayList<>())
                    .add(value);
        }
    }

    void peakMemory(String who, double mebibytes) {
        peaks.merge(who, mebibytes, Math::max);
    }

    Set<String> contendersOf(Row row) {
        return samples.getOrDefault(row, Map.of()).keySet();
    }

    double median(Row row, String who) {
        List<Double> sorted = samples.get(row).get(who).stream().sorted().toList();
        return (sorted.get(sorted.size() / 2) + sorted.get((sorted.size() - 1) / 2)) / 2;
    }

    /** Above 1 where Larder is better. */
    private double ratio(Row row, String peer) {
        double quotient = median(row, LARDER) / median(row, peer);
        return row.moreIsBetter() ? quotient : 1 / quotient;
    }

    void printNew() {
        System.out.print(printed.isEmpty() ? HEAD : "");
        samples.keySet().stream().filter(printed::add).map(this::lines).forEach(System.out::print);
    }

    private String lines(Row row) {
        StringBuilder text = new StringBuilder();
        samples.get(row)
                .forEach((who, values) -> text.append(String.format(
                        "| %s | %s | %s | %s | %s |%n",
                        text.isEmpty() ? row.name() + ", " + row.unit() : "",
                        who,
                        number(median(row, who)),
                        values.size() == 1
                                ? ""
                                : number(Collections.min(values)) + " to " + number(Collections.max(values)),
                        who.startsWith(LARDER) ? "" : number(ratio(row, who)) + " ×")));
        return text.toString();
    }

    void finish(Path directory) throws IOException {
        peaks.forEach((who, peak) -> add(MEMORY, who, peak));
        printNew();
        StringBuilder targets = new StringBuilder("\n| Work | Target | Measured | |\n|---|---|--:|---|\n");
        for (Target target : TARGETS) {
            boolean alone = target.peer().isEmpty();
            if (contendersOf(target.row()).contains(alone ? LARDER : target.peer())) {
                double value = alone ? median(target.row(), LARDER) : ratio(target.row(), target.peer());
                String wanted = Double.toString(target.ratio()).replaceFirst("\\.0$", "");
                targets.append(String.format(
                        "| %s | %s | %s | %s |%n",
                        target.row().name(),
                        alone ? "at most " + wanted + " " + target.row().unit() : wanted + " × " + target.peer(),
                        number(value),
                        (alone ? value <= target.ratio() : value >= target.ratio()) ? "met" : "**missed**"));
            }
        }
        Files.createDirectories(directory);
        keepWithEarlierRuns(directory.resolve("samples.tsv"));
        targets.append(jobs());
        System.out.print(targets);
        Files.writeString(
                directory.resolve("results.md"),
                HEAD + samples.keySet().stream().map(this::lines).collect(Collectors.joining()) + targets);
        Files.writeString(
                directory.resolve("performance.svg"),
                Chart.draw(
                        this,
                        Jobs.ALL.stream()
                                .filter(job -> job.wanted() > 0)
                                .map(Jobs.Job::row)
                                .toList()));
    }

    /** Suites may be run one at a time. A contender's new samples of a row replace its earlier ones. */
    private void keepWithEarlierRuns(Path file) throws IOException {
        for (String line : Files.exists(file) ? Files.readAllLines(file) : List.<String>of()) {
            List<String> fields = List.of(line.split("\t"));
            samples.computeIfAbsent(
                            new Row(fields.get(0), fields.get(1), Boolean.parseBoolean(fields.get(2))),
                            row -> new LinkedHashMap<>())
                    .putIfAbsent(
                            fields.get(3),
                            fields.stream().skip(4).map(Double::valueOf).toList());
        }
        List<String> lines = new ArrayList<>();
        samples.forEach((row, contenders) -> contenders.forEach((who, values) ->
                lines.add(Stream.concat(Stream.of(row.name(), row.unit(), row.moreIsBetter(), who), values.stream())
                        .map(String::valueOf)
                        .collect(Collectors.joining("\t")))));
        Files.write(file, lines);
    }

    /** Each job against the peer that is fastest at it. */
    private String jobs() {
        StringBuilder table = new StringBuilder();
        for (Jobs.Job job : Jobs.ALL) {
            Row row = job.row();
            contendersOf(row).stream()
                    .filter(who -> !who.equals(LARDER))
                    .min(Comparator.comparingDouble(who -> median(row, who)))
                    .ifPresent(peer -> table.append(String.format(
                            "| %s | %s | %s | %s | %s | %s | %s | %s |%n",
                            row.name(),
                            number(median(row, LARDER)),
                            peer,
                            number(median(row, peer)),
                            number(ratio(row, peer)),
                            job.wanted() == 0
                                    ? ""
                                    : number(job.wanted()) + (ratio(row, peer) >= job.wanted() ? "" : ", **missed**"),
                            number(median(JobSuite.fetched(job), LARDER)),
                            number(median(JobSuite.fetched(job), peer)))));
        }
        return table.isEmpty()
                ? ""
                : "\n| Job | Larder, s | Best peer | s | Larder is | Wanted | Larder fetches, MiB | The peer |\n|---|--:|---|--:|--:|--:|--:|--:|\n"
                        + table;
    }

    static String number(double value) {
        return String.format(Locale.ROOT, value >= 100 ? "%,.0f" : value >= 10 ? "%.1f" : "%.2f", value);
    }
}
