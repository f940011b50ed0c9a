package org.larderfs.daemon.service;

import java.io.EOFException;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.HeldMount;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.daemon.fuse.Unmounter;
import org.larderfs.daemon.service.Inheritance.StartedBy;
import org.larderfs.daemon.service.UnixSocket.LinkedChild;
import org.larderfs.daemon.service.UnixSocket.Note;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * {@code --supervise}: does for one daemon what systemd does. It keeps the descriptors that the daemon gives it, and
 * when the daemon dies it starts another with them. It opens no cache and never looks into the mount.
 *
 * <p>A daemon passes its end of our socket on to its successor, so the socket closes exactly when no daemon is left.
 */
public final class Supervisor {
    private static final Logger LOG = LoggerFactory.getLogger(Supervisor.class);
    private static final int FAILED_STARTS_MAX = 5;
    private static final Backoff PAUSES = new Backoff(Duration.ofMillis(250), Duration.ofSeconds(2));
    private static final Duration START_PATIENCE = Duration.ofSeconds(180);
    private static final int SIGKILL = 9;

    private final Clock clock = Clock.SYSTEM;
    private final ServiceManager above = new ServiceManager(null);
    private final Map<String, Integer> held = new HashMap<>();
    private final Path mountPoint;
    private volatile int daemonPid;
    private volatile boolean stopWanted;
    private boolean everReady;
    private MountTable.@Nullable MountEntry mount;

    /** What one daemon and its successors have said. */
    private static final class DaemonReport {
        private boolean ready;
        private boolean stopping;
        private @Nullable Integer status;
    }

    private Supervisor(Path mountPoint) {
        this.mountPoint = mountPoint;
    }

    /** Returns the exit status once the mount has ended. */
    public static int run(MountConfig config) throws IOException, InterruptedException {
        Logs.configure(config, Background.isChild()).release();
        Supervisor supervisor = new Supervisor(MountTable.realPath(config.mountPoint()));
        Signals.onStop(forwarded -> supervisor.requestStop());
        try {
            return supervisor.supervise();
        } finally {
            supervisor.removeDeadMount();
        }
    }

    private void requestStop() {
        stopWanted = true;
        signalDaemon(Signals.FORWARDED_STOP);
    }

    private void signalDaemon(int signal) {
        int pid = daemonPid;
        if (pid != 0) {
            LibC.CALLS.kill(pid, signal);
        }
    }

    private int supervise() throws IOException, InterruptedException {
        int failedStarts = 0;
        while (!stopWanted) {
            DaemonReport report = runDaemon();
            if (report.stopping || !everReady) {
                return report.status != null ? report.status : Exit.FAILED;
            }
            if (stopWanted) {
                break;
            }
            failedStarts = report.ready ? 0 : failedStarts + 1;
            if (failedStarts == FAILED_STARTS_MAX) {
                LOG.error(
                        "{} daemons in a row failed to start, so programs on {} get errors; mend the cause and mount again",
                        failedStarts,
                        mountPoint);
                return Exit.FAILED;
            }
            LOG.warn("the daemon of {} {}; starting another", mountPoint, report.ready ? "has died" : "did not start");
            if (!report.ready) {
                Waits.until(clock, Duration.ofNanos(PAUSES.nanos(failedStarts - 1)), () -> stopWanted);
            }
        }
        return Exit.DONE;
    }

    /** Returns when the daemon and all its successors have ended. */
    private DaemonReport runDaemon() throws IOException, InterruptedException {
        DaemonReport report = new DaemonReport();
        LinkedChild child;
        try {
            child = Inheritance.startDaemon(StartedBy.SUPERVISOR, held);
        } catch (IOException e) {
            // An upgrade may be replacing the launcher at this moment.
            LOG.error("cannot start a daemon: {}", Exit.describe(e));
            return report;
        }
        daemonPid = (int) child.process().pid();
        if (stopWanted) {
            requestStop();
        }
        long startNanos = clock.nanos();
        try (UnixSocket socket = child.socket()) {
            while (true) {
                Note note = socket.receive(Duration.ofSeconds(1));
                if (note != null) {
                    take(note, report);
                } else if (everReady && !report.ready && clock.nanos() - startNanos > START_PATIENCE.toNanos()) {
                    signalDaemon(SIGKILL);
                }
            }
        } catch (EOFException e) {
            daemonPid = 0;
        }
        if (!everReady && report.status == null && child.process().waitFor(10, TimeUnit.SECONDS)) {
            report.status = stopWanted ? Exit.DONE : child.process().exitValue();
        }
        return report;
    }

    private void take(Note note, DaemonReport report) throws IOException {
        String name = note.value("FDNAME");
        String pid = note.value("MAINPID");
        String status = note.value("EXIT_STATUS");
        if (name != null) {
            Integer before = note.descriptors().isEmpty()
                    ? held.remove(name)
                    : held.put(name, note.descriptors().get(0));
            if (before != null) {
                LibC.CALLS.close(before);
            }
        } else if (pid != null) {
            daemonPid = Integer.parseInt(pid);
            if (stopWanted) {
                signalDaemon(Signals.FORWARDED_STOP);
            }
        } else if (status != null) {
            report.status = Integer.valueOf(status);
        } else {
            report.stopping |= note.has("STOPPING");
            above.send(note.text());
        }
        if (note.has("READY")) {
            report.ready = true;
            mount = MountTable.at(mountPoint)
                    .filter(MountTable.MountEntry::isLarder)
                    .orElse(null);
            if (!everReady && Background.isChild()) {
                Background.detach();
            }
            everReady = true;
        }
    }

    /** While we hold the connection and it is open, the mount with its device number is still ours. */
    private void removeDeadMount() throws IOException {
        Integer device = held.get(ServiceManager.DEVICE);
        boolean ours = device != null
                && HeldMount.isMounted(device)
                && mount != null
                && MountTable.at(mountPoint).equals(Optional.of(mount));
        held.values().forEach(LibC.CALLS::close);
        if (ours) {
            ControlClient.removeSocket(Objects.requireNonNull(mount));
            Unmounter.detach(mountPoint);
        }
    }
}
