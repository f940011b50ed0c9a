package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.service.Logs;
import org.larderfs.daemon.service.MachineChecks;
import org.larderfs.internal.doctor.CheckResults;
import org.larderfs.internal.doctor.CheckResults.Assessment;
import org.larderfs.internal.doctor.CheckResults.Remark;
import org.larderfs.internal.engine.Checkup;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;

@Command(
        name = "doctor",
        description = {
            "Check this machine and an origin, and say which promises hold.",
            "Takes every option of 'larder mount', also --config. Changes no cache, and writes to the origin only with --try-writes."
        })
final class DoctorCommand implements Callable<Integer> {
    /** What {@code --json} prints. */
    public record DoctorReport(
            String origin, boolean usable, List<Remark> checks, List<Assessment> promises, long bytesFetched) {}

    @Option(
            names = "--sample",
            paramLabel = "PATH",
            description = "The file to read from, relative to the origin. Default: the largest found near its top.")
    @Nullable
    String sample;

    @Option(
            names = "--try-writes",
            description = "Also store a small file at the origin, see whether conditions protect it, and delete it.")
    boolean tryWrites;

    @Option(names = "--json", description = "Print JSON.")
    boolean json;

    private final CommandSpec spec = CommandSpec.forAnnotatedObject(this);

    static CommandSpec spec() {
        CommandSpec spec = new DoctorCommand().spec;
        MountArguments.addTo(spec, "A mount point to check too. Nothing is mounted on it.", false);
        return spec;
    }

    @Override
    public Integer call() throws IOException {
        CheckResults results = new CheckResults(json ? remark -> {} : DoctorCommand::print);
        Logs.warningsTo(results::logged);
        MountConfig config = MountArguments.configOf(spec, MountConfig::withOptionalMountPoint);
        ObjectPath samplePath = samplePath();
        try (Checkup checkup = Checkup.open(config.settings(), results)) {
            MachineChecks machine = new MachineChecks(config, results);
            finishEvenIfStopped(machine::checkFuse);
            machine.checkMountPoint(checkup.directories());
            checkup.checkDisks();
            checkup.checkReading(samplePath);
            finishEvenIfStopped(() -> checkup.checkWriting(tryWrites));
            DoctorReport report = new DoctorReport(
                    checkup.traffic().url(),
                    !results.hasFailures(),
                    results.remarks(),
                    results.promises(),
                    checkup.traffic().bytesFetched());
            if (json) {
                System.out.println(Json.write(report));
            } else {
                printSummary(report);
            }
            return report.usable() ? Exit.DONE : Exit.FAILED;
        }
    }

    private @Nullable ObjectPath samplePath() throws LarderException {
        try {
            return sample == null ? null : ObjectPath.of(sample);
        } catch (LarderException e) {
            throw Exit.usage("--sample: " + e.getMessage() + "; write one like dir/file, below the origin");
        }
    }

    /** Ctrl-C waits for a check that has something to remove afterwards. */
    private static void finishEvenIfStopped(Runnable check) {
        CompletableFuture<Boolean> done = new CompletableFuture<>();
        Runtime.getRuntime().addShutdownHook(Pools.thread("doctor-stop", done::join));
        try {
            check.run();
        } finally {
            done.complete(true);
        }
    }

    private static void print(Remark remark) {
        String grade =
                switch (remark.grade()) {
                    case OK -> "ok";
                    case WARNING -> "warning";
                    case FAILED -> "FAILED";
                    case SKIPPED -> "skipped";
                };
        System.out.printf("%-8s %-12s %s%n", grade, remark.check().title(), remark.text());
        if (!remark.advice().isEmpty()) {
            System.out.printf("%-21s -> %s%n", "", remark.advice());
        }
    }

    private static void printSummary(DoctorReport report) {
        System.out.printf("%nPromises%n");
        for (Assessment promise : report.promises()) {
            String fulfilment =
                    switch (promise.fulfilment()) {
                        case HOLDS -> "holds";
                        case LIMITED -> "limited";
                        case BROKEN -> "BROKEN";
                        case UNKNOWN -> "unknown";
                        case NOT_APPLICABLE -> "n/a";
                    };
            String reason = promise.reason().isEmpty() ? "" : ": " + promise.reason();
            System.out.printf(Locale.ROOT, "%-8s %d. %s%s%n", fulfilment, promise.number(), promise.title(), reason);
        }
        System.out.printf(
                "%n%s The checks read %s of the origin's files.%n",
                report.usable() ? "No check failed." : "Mend what has FAILED before you depend on this mount.",
                Quantities.formatSize(report.bytesFetched()));
    }
}
