package org.larderfs.daemon.control;

import java.io.IOException;
import java.time.Duration;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.larderfs.Larder;
import org.larderfs.Precache;
import org.larderfs.stats.WarmReport;

/** Precaches files and trees. The warm goes on when the client has gone. */
public record WarmHandler(Larder larder) implements Handler<WarmHandler.WarmArguments, WarmReport> {
    public record WarmArguments(List<String> paths, boolean force, boolean pin, boolean noWait) {}

    public static final Command<WarmArguments, WarmReport> COMMAND =
            new Command<>("warm", WarmArguments.class, WarmReport.class);

    private static final Duration REPORT_PERIOD = Duration.ofMillis(250);

    @Override
    public Command<WarmArguments, WarmReport> command() {
        return COMMAND;
    }

    @Override
    public int handle(WarmArguments arguments, Call<WarmReport> call) throws IOException {
        Set<Precache.Option> options = EnumSet.noneOf(Precache.Option.class);
        if (arguments.force()) {
            options.add(Precache.Option.FORCE);
        }
        if (arguments.pin()) {
            options.add(Precache.Option.PIN);
        }
        Precache.Warming warming = larder.precache().warm(arguments.paths(), options);
        WarmReport report = warming.await(arguments.noWait() ? Duration.ZERO : REPORT_PERIOD);
        call.send(report);
        while (!report.finished() && !arguments.noWait() && report.originReachable()) {
            report = warming.await(REPORT_PERIOD);
            call.send(report);
        }
        for (String failure : report.failures()) {
            call.problem(failure);
        }
        if (report.failedFiles() > report.failures().size()) {
            call.problem((report.failedFiles() - report.failures().size()) + " more files failed");
        }
        if (!report.finished() && !report.originReachable()) {
            call.problem("the origin is unreachable; the warm stays queued, and goes on when the origin is back");
        }
        if (report.failedFiles() > 0) {
            return Exit.FAILED;
        }
        return report.finished() ? Exit.DONE : Exit.NOT_READY;
    }
}
