package org.larderfs.daemon.cli;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.ProcessHandler.DaemonProcess;
import org.larderfs.daemon.control.StatusHandler;
import org.larderfs.daemon.fuse.OpenCounter.OpenCounts;
import org.larderfs.stats.Status;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
        name = "status",
        description = "Show hit rates, traffic, volumes, queues, jobs, dirty data and the origin's health.")
final class StatusCommand implements Callable<Integer> {
    private static final String HOME = "\033[H";
    private static final String CLEAR_LINE = "\033[K";
    private static final String CLEAR_BELOW = "\033[J";

    /** The other screen, without a cursor or line wrapping. */
    private static final String ENTER = "\033[?1049h\033[?25l\033[?7l";

    private static final String LEAVE = "\033[?7h\033[?25h\033[?1049l";

    @Parameters(arity = "0..1", paramLabel = "MOUNTPOINT", description = "Default: every Larder mount.")
    @Nullable
    String mountPoint;

    @Option(names = "--watch", description = "Update every second, with throughput over time, until Ctrl-C.")
    boolean watch;

    @Option(names = "--json", description = "Print one line of JSON for each mount.")
    boolean json;

    private final Map<String, Throughput> throughputs = new HashMap<>();

    @Override
    public Integer call() throws IOException, InterruptedException {
        List<Target> targets = mountPoint == null ? Target.all() : List.of(Target.of(mountPoint));
        if (targets.isEmpty()) {
            throw new IOException("nothing is mounted; start with 'larder mount ORIGIN MOUNTPOINT'");
        }
        if (watch && !json && Terminal.isTerminal(Terminal.STDOUT)) {
            return watchOnScreen(targets);
        }
        int status = print(targets);
        while (watch && status == Exit.DONE && !System.out.checkError()) {
            Thread.sleep(1000);
            if (!json) {
                System.out.println();
            }
            status = print(targets);
        }
        return status;
    }

    /** One mount that does not answer does not hide the others. */
    private int print(List<Target> targets) {
        boolean terminal = !json && Terminal.isTerminal(Terminal.STDOUT);
        StatusView view = new StatusView(terminal, terminal ? Terminal.size().columns() : 80);
        int status = Exit.DONE;
        for (Target target : targets) {
            try {
                List<String> lines = json ? List.of(asJson(target)) : render(view, target);
                System.out.println((json || target == targets.get(0) ? "" : "\n") + String.join("\n", lines));
            } catch (IOException e) {
                Terminal.problem(Exit.describe(e));
                status = Exit.FAILED;
            }
        }
        return status;
    }

    private int watchOnScreen(List<Target> targets) throws IOException, InterruptedException {
        Thread restore = new Thread(() -> System.out.print(LEAVE));
        Runtime.getRuntime().addShutdownHook(restore);
        System.out.print(ENTER);
        try {
            while (!System.out.checkError()) {
                Terminal.Size size = Terminal.size();
                List<String> lines = new ArrayList<>();
                for (Target target : targets) {
                    lines.addAll(render(new StatusView(true, size.columns()), target));
                    lines.add("");
                }
                List<String> shown = lines.subList(0, Math.min(lines.size(), size.rows()));
                System.out.print(HOME + String.join(CLEAR_LINE + "\n", shown) + CLEAR_BELOW);
                Thread.sleep(1000);
            }
            return Exit.DONE;
        } finally {
            Runtime.getRuntime().removeShutdownHook(restore);
            System.out.print(LEAVE);
        }
    }

    private List<String> render(StatusView view, Target target) throws IOException {
        Status status = ask(target);
        String place = target.mount().mountPoint();
        Throughput throughput = throughputs.computeIfAbsent(place, key -> new Throughput());
        throughput.add(status, System.nanoTime());
        OpenCounts opens = target.process().map(DaemonProcess::opens).orElse(null);
        return view.render(place, status, opens, watch ? throughput : null);
    }

    /** One object with the fields of the cache's status, and then those of the daemon's process. */
    private static String asJson(Target target) throws IOException {
        String status = Json.write(ask(target));
        Optional<DaemonProcess> process = target.process();
        return process.isEmpty()
                ? status
                : status.substring(0, status.length() - 1) + ","
                        + Json.write(process.get()).substring(1);
    }

    private static Status ask(Target target) throws IOException {
        List<Status> replies = new ArrayList<>();
        if (target.call(StatusHandler.COMMAND, "", replies::add) != Exit.DONE) {
            throw new IOException("no status from " + target.mount().mountPoint());
        }
        return replies.get(0);
    }
}
