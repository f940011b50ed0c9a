package org.larderfs.daemon.service;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.Larder;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.ChecksumHandler;
import org.larderfs.daemon.control.ControlServer;
import org.larderfs.daemon.control.EvictHandler;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Handler;
import org.larderfs.daemon.control.InfoHandler;
import org.larderfs.daemon.control.ProfileHandler;
import org.larderfs.daemon.control.RefreshHandler;
import org.larderfs.daemon.control.ReplayHandler;
import org.larderfs.daemon.control.StatusHandler;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.daemon.control.UnmountHandler;
import org.larderfs.daemon.control.UnsentHandler;
import org.larderfs.daemon.control.UsedNamesHandler;
import org.larderfs.daemon.control.VerifyHandler;
import org.larderfs.daemon.control.WarmHandler;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.daemon.fuse.LibFuse;
import org.larderfs.daemon.metrics.MetricsServer;
import org.larderfs.internal.engine.UnsentAccess;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.LarderException;
import org.larderfs.stats.Backlog;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One mount, from its start to its stop. Whatever asks for the stop, the main thread carries it out. */
public final class Daemon implements UnmountHandler.Stoppable {
    private static final Logger LOG = LoggerFactory.getLogger(Daemon.class);
    private static final long START_PROBE_MILLIS = 60_000;
    private static final long CACHE_WAIT_NANOS = 3_000_000_000L;

    private final Systemd systemd = new Systemd();
    private final CountDownLatch stopWanted = new CountDownLatch(1);
    private final CountDownLatch stopped = new CountDownLatch(1);
    private final AtomicInteger signals = new AtomicInteger();

    /** What went wrong in the stop. */
    private final List<String> problems = new CopyOnWriteArrayList<>();

    private final Larder larder;
    private final Path mountPoint;
    private final FuseMount mount;
    private final ShutdownSync drain;

    private Daemon(MountConfig config, LibFuse fuse, Larder larder, Path mountPoint) throws IOException {
        this.larder = larder;
        this.mountPoint = mountPoint;
        drain = new ShutdownSync(larder, systemd, Clock.SYSTEM);
        Signals.onStop(this::onSignal);
        mount = new FuseMount(
                fuse,
                larder,
                config.origin(),
                mountPoint,
                config.presentation(LibC.CALLS.geteuid(), LibC.CALLS.getegid()),
                stopWanted::countDown);
        mount.setReadAhead(config.readAheadBytes());
    }

    /** Mounts, serves until told to stop, and returns the exit status. */
    public static int run(MountConfig config) throws IOException, InterruptedException {
        Logs logs = Logs.configure(config, Background.isChild());
        Path mountPoint = MountPoints.prepare(config);
        LibFuse fuse = FuseMount.library();
        Larder larder = open(config);
        Daemon daemon;
        Optional<Closeable> metrics;
        try {
            List<Path> volumes = larder.status().volumes().stream()
                    .map(volume -> Path.of(volume.directory()))
                    .toList();
            MountPoints.refuseNesting(mountPoint, volumes, "the cache");
            metrics = config.metrics().isPresent()
                    ? Optional.of(MetricsServer.start(config.metrics().get(), larder))
                    : Optional.empty();
            daemon = new Daemon(config, fuse, larder, mountPoint);
        } catch (IOException | RuntimeException e) {
            larder.close();
            throw e;
        }
        int status = daemon.serve(logs);
        if (metrics.isPresent()) {
            metrics.get().close();
        }
        return status;
    }

    /** Plain {@code umount} returns before the daemon has released its cache, and a new mount may follow at once. */
    private static Larder open(MountConfig config) throws IOException, InterruptedException {
        long deadlineNanos = System.nanoTime() + CACHE_WAIT_NANOS;
        while (true) {
            try {
                return Larder.open(config.settings().callerCaches(true));
            } catch (LarderException e) {
                if (e.reason() != LarderException.Reason.IN_USE || System.nanoTime() - deadlineNanos > 0) {
                    throw e;
                }
                Thread.sleep(200);
            }
        }
    }

    private List<Handler<?, ?>> handlers() {
        return List.of(
                new StatusHandler(larder),
                new InfoHandler(larder),
                new WarmHandler(larder),
                new ChecksumHandler(larder),
                new EvictHandler(larder),
                new VerifyHandler(larder),
                new RefreshHandler(mount),
                new ProfileHandler(larder),
                new UsedNamesHandler(larder),
                new ReplayHandler(larder),
                new SyncHandler(larder),
                new UnsentHandler(UnsentAccess.of(larder)),
                new UnmountHandler(this));
    }

    @Override
    public int unmount(boolean evenIfBusy, Handler.Call<Backlog> progress) throws IOException, InterruptedException {
        mount.unmount(evenIfBusy);
        stopWanted.countDown();
        while (!stopped.await(200, TimeUnit.MILLISECONDS)) {
            Backlog left = drain.left();
            if (left != null) {
                progress.send(left);
            }
        }
        for (String problem : problems) {
            progress.problem(problem);
        }
        return exitStatus();
    }

    private void onSignal() {
        if (signals.incrementAndGet() > 1) {
            drain.hurry();
        }
        stopWanted.countDown();
    }

    private int exitStatus() {
        return problems.isEmpty() ? Exit.DONE : Exit.FAILED;
    }

    private int serve(Logs logs) throws IOException, InterruptedException {
        ControlServer control;
        try {
            if (!MountPoints.answers(mountPoint, START_PROBE_MILLIS) && stopWanted.getCount() > 0) {
                throw new IOException("the new mount on " + mountPoint + " does not answer; try --log-level debug");
            }
            control = new ControlServer(mount.entry(), handlers());
        } catch (IOException | RuntimeException e) {
            mount.unmount(true);
            larder.close();
            throw e;
        }
        try (control) {
            logs.release();
            LOG.info("mounted {} on {}", larder.status().origin().url(), mountPoint);
            systemd.ready();
            if (Background.isChild()) {
                Background.detach();
            }
            try {
                watch(control);
            } finally {
                stop();
                stopped.countDown();
            }
        }
        return exitStatus();
    }

    private void watch(ControlServer control) throws InterruptedException {
        Optional<Duration> watchdog = systemd.watchdog();
        long nextCheckNanos = System.nanoTime();
        do {
            systemd.status(Summary.line(larder.status()));
            try {
                if (watchdog.isPresent() && System.nanoTime() - nextCheckNanos >= 0) {
                    Duration period = watchdog.get().dividedBy(4);
                    nextCheckNanos = System.nanoTime() + period.toNanos();
                    checkHealth(period);
                }
                control.repair();
            } catch (IOException e) {
                LOG.warn("a routine check failed: {}", Exit.describe(e));
            }
        } while (!stopWanted.await(1, TimeUnit.SECONDS));
    }

    private void checkHealth(Duration timeout) throws IOException, InterruptedException {
        if (!larder.isHealthy()) {
            LOG.error("the cache's threads or its tracking data have failed");
        } else if (!MountPoints.answers(mountPoint, timeout.toMillis())) {
            LOG.error("the mount does not answer");
        } else {
            systemd.alive();
        }
    }

    private void stop() {
        systemd.stopping();
        if (mount.hasFailed()) {
            fail("the mount could not go on answering");
        }
        try {
            mount.unmount(true);
        } catch (IOException e) {
            fail(Exit.describe(e));
        }
        mount.refuseRequests();
        int unsent = larder.status().writes().files();
        if (unsent > 0) {
            LOG.info(
                    "sending {} before the stop; a second signal leaves the rest to the next mount",
                    Summary.count(unsent, "file"));
        }
        drain.run().forEach(this::fail);
        larder.disconnect();
        Summary.statistics(larder.status()).forEach(line -> LOG.info("{}", line));
        try {
            larder.close();
            LOG.info("unmounted {}", mountPoint);
        } catch (IOException | RuntimeException e) {
            fail("cannot save the cache's state: " + Exit.describe(e));
        }
    }

    private void fail(String problem) {
        LOG.error("{}", problem);
        problems.add(problem);
    }
}
