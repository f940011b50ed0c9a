package org.larderfs.daemon.cli;

import static org.larderfs.daemon.config.Quantities.formatSeconds;
import static org.larderfs.daemon.config.Quantities.formatSize;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import org.larderfs.daemon.control.InfoHandler;
import org.larderfs.daemon.control.Json;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Kind;
import org.larderfs.stats.PathReport;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "info", description = "Show a file's version, state and checksums, and which parts are cached where.")
final class InfoCommand implements Callable<Integer> {
    @Parameters(arity = "1..*", paramLabel = "PATH", description = "A file, or a directory for a summary.")
    List<String> paths = new ArrayList<>();

    @Option(names = "--json", description = "Print a line of JSON for each path.")
    boolean json;

    private final boolean terminal = Terminal.isTerminal(Terminal.STDOUT);
    private boolean printed;

    @Override
    public Integer call() throws IOException {
        return Target.forEach(
                paths,
                target -> target.call(InfoHandler.COMMAND, new InfoHandler.InfoArguments(target.paths()), report -> {
                    if (json) {
                        System.out.println(Json.write(report));
                    } else {
                        print(target.localPath(report.path()), report);
                    }
                }));
    }

    private void print(String path, PathReport report) {
        System.out.println((printed ? "\n" : "") + Names.printable(path));
        printed = true;
        if (report.state() == PathReport.State.DIRTY) {
            row("Size", formatSize(report.sizeBytes()));
            row("State", "DIRTY: it has changes that the origin lacks");
            return;
        }
        if (report.kind() == Kind.FILE) {
            row(
                    "Size",
                    String.format(Locale.ROOT, "%s (%,d bytes)", formatSize(report.sizeBytes()), report.sizeBytes()));
            row("Version", report.version());
            row("State", report.state() + (report.pinnedFiles() > 0 ? ", pinned" : ""));
        } else {
            row(
                    "Files",
                    String.format(
                            Locale.ROOT,
                            "%,d cached or queued, %,d ready, %,d pinned",
                            report.files(),
                            report.readyFiles(),
                            report.pinnedFiles()));
        }
        if (report.etaSeconds() > 0) {
            row(
                    "ETA",
                    "fetched in " + formatSeconds((long) Math.ceil(report.fetchEtaSeconds())) + ", ready in "
                            + WarmView.eta(report.etaSeconds()));
        }
        if (!report.problem().isEmpty()) {
            row("Problem", report.problem());
        }
        report.checksums()
                .forEach((algorithm, hex) -> row(
                        "Checksum",
                        algorithm + " " + hex
                                + (hex.equals(report.originChecksums().get(algorithm)) ? ", verified" : "")));
        report.originChecksums().forEach((algorithm, hex) -> {
            if (!hex.equals(report.checksums().get(algorithm))) {
                row("Origin", algorithm + " " + hex);
            }
        });
        report.metadata().forEach((name, value) -> row("Origin", name + ": " + value));
        row("Cached", formatSize(report.cachedBytes()) + " of " + formatSize(report.sizeBytes()));
        for (PathReport.Place place : report.places()) {
            row(
                    "",
                    formatSize(place.bytes()) + " in "
                            + (place.tier().isEmpty()
                                    ? "the " + place.name()
                                    : place.name() + ", tier " + place.tier()));
            if (!place.percents().isEmpty()) {
                row("", "[" + picture(place.percents()) + "]");
            }
        }
    }

    private String picture(List<Integer> percents) {
        String levels = terminal ? "·░▒█" : ".:+#";
        StringBuilder picture = new StringBuilder();
        percents.forEach(percent -> picture.append(levels.charAt(percent == 0 ? 0 : 1 + percent / 50)));
        return picture.toString();
    }

    private static void row(String label, String text) {
        System.out.printf("  %-10s%s%n", label, Names.printable(text));
    }
}
