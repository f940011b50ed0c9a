package org.larderfs.daemon.service;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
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
import org.larderfs.daemon.control.VerifyHandler;
import org.larderfs.daemon.control.WarmHandler;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.daemon.fuse.LibFuse;
import org.larderfs.daemon.metrics.MetricsServer;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One mount, from its start to its stop. Whatever asks for the stop, the main thread carries it out. */
public final class Daemon implements UnmountHandler.Stoppable {
    private static final Logger LOG = LoggerFactory.getLogger(Daemon.class);
    private static final long START_PROBE_MILLIS = 60_000;
    private static final long READ_AHEAD_BYTES = 512 << 10;
    private static final long CACHE_WAIT_NANOS = 3_000_000_000L;

    private final Systemd systemd = new Systemd();
    private final CountDownLatch stopWanted = new CountDownLatch(1);
    private final CompletableFuture<Integer> stopped = new CompletableFuture<>();
    private final Larder larder;
    private final Path mountPoint;
    private final FuseMount mount;

    private Daemon(MountConfig config, LibFuse fuse, Larder larder, Path mountPoint) throws IOException {
        this.larder = larder;
        this.mountPoint = mountPoint;
        Signals.onStop(stopWanted::countDown);
        mount = new FuseMount(
                fuse,
                larder,
                config.origin(),
                mountPoint,
                config.presentation(LibC.CALLS.geteuid(), LibC.CALLS.getegid()),
                stopWanted::countDown);
        try {
            mount.setReadAhead(config.readAheadBytes().orElse(READ_AHEAD_BYTES));
        } catch (IOException e) {
            if (config.readAheadBytes().isPresent()) {
                LOG.warn("the kernel's read-ahead stays at 128 KiB: {}", Exit.describe(e));
            }
        }
    }

    /** Mounts, serves until told to stop, and returns the exit status. */
    public static int run(MountConfig config) throws IOException, InterruptedException {
        Logs.configure(config, Background.isChild());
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
        int status = daemon.serve();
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
                return Larder.open(config.settings());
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
                new RefreshHandler(larder),
                new ProfileHandler(larder),
                new ReplayHandler(larder),
                new SyncHandler(larder),
                new UnmountHandler(this));
    }

    @Override
    public int unmount(boolean evenIfBusy, Handler.Call<String> progress) throws IOException {
        mount.unmount(evenIfBusy);
        stopWanted.countDown();
        int status = stopped.join();
        if (status != Exit.DONE) {
            progress.problem(mountPoint + " is unmounted, but the stop was not clean; see the daemon's log");
        }
        return status;
    }

    private int serve() throws IOException, InterruptedException {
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
            LOG.info("mounted {} on {}", larder.status().origin().url(), mountPoint);
            systemd.ready();
            if (Background.isChild()) {
                Background.detach();
            }
            try {
                watch(control);
            } finally {
                stopped.complete(stop());
            }
        }
        return stopped.join();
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

    private int stop() {
        systemd.stopping();
        int status = mount.hasFailed() ? Exit.FAILED : Exit.DONE;
        try {
            mount.unmount(true);
        } catch (IOException e) {
            LOG.error("{}", Exit.describe(e));
            status = Exit.FAILED;
        }
        mount.refuseRequests();
        larder.disconnect();
        Summary.statistics(larder.status()).forEach(line -> LOG.info("{}", line));
        try {
            larder.close();
            LOG.info("unmounted {}", mountPoint);
        } catch (IOException | RuntimeException e) {
            LOG.error("cannot save the cache's state: {}", Exit.describe(e));
            status = Exit.FAILED;
        }
        return status;
    }
}
