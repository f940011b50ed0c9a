package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.ChecksumHandler;
import org.larderfs.daemon.control.ControlServer;
import org.larderfs.daemon.control.EvictHandler;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Handler;
import org.larderfs.daemon.control.InfoHandler;
import org.larderfs.daemon.control.ProcessHandler;
import org.larderfs.daemon.control.ProfileHandler;
import org.larderfs.daemon.control.RefreshHandler;
import org.larderfs.daemon.control.ReplayHandler;
import org.larderfs.daemon.control.RestartHandler;
import org.larderfs.daemon.control.StatusHandler;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.daemon.control.UnmountHandler;
import org.larderfs.daemon.control.UnsentHandler;
import org.larderfs.daemon.control.UsedNamesHandler;
import org.larderfs.daemon.control.VerifyHandler;
import org.larderfs.daemon.control.WarmHandler;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.daemon.fuse.MountRecord;
import org.larderfs.daemon.service.Startup.StartedMount;
import org.larderfs.internal.engine.UnsentAccess;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.stats.Backlog;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One daemon, from its start to its stop or its handover. Whatever asks for either, the main thread carries it out. */
public final class Daemon implements UnmountHandler.Stoppable, RestartHandler.Replaceable {
    private static final Logger LOG = LoggerFactory.getLogger(Daemon.class);
    private static final long START_PROBE_MILLIS = 60_000;

    private final Clock clock = Clock.SYSTEM;
    private final CountDownLatch stopped = new CountDownLatch(1);

    /** The restart that the main thread is to carry out. */
    private final AtomicReference<@Nullable CompletableFuture<Void>> restartWanted = new AtomicReference<>();

    /** What went wrong in the stop. */
    private final List<String> problems = new CopyOnWriteArrayList<>();

    private final MountConfig config;
    private final ServiceManager manager;
    private final StopRequests stops;
    private final FuseMount mount;
    private final Path mountPoint;
    private final int restarts;
    private volatile OpenCache cache;
    private volatile @Nullable ShutdownSync drain;

    private Daemon(MountConfig config, ServiceManager manager, StopRequests stops, StartedMount started) {
        this.config = config;
        this.manager = manager;
        this.stops = stops;
        this.mount = started.mount();
        this.mountPoint = Path.of(mount.entry().mountPoint());
        this.restarts = started.restarts();
        this.cache = started.cache();
    }

    /** Mounts or takes a mount over, serves until told to stop or replaced, and returns the exit status. */
    public static int run(MountConfig config) throws IOException, InterruptedException {
        Inheritance inheritance = Inheritance.receive();
        ServiceManager manager = inheritance.manager();
        Logs logs = Logs.configure(config, Background.isChild());
        if (inheritance.wasUnmounted()) {
            manager.ready();
            manager.stopping();
            manager.letGo();
            manager.exiting(Exit.DONE);
            return Exit.DONE;
        }
        config.warnings().forEach(warning -> LOG.warn("{}", warning));
        StopRequests stops = new StopRequests();
        StartedMount started;
        try {
            started = new Startup(config, manager).start(inheritance.mount(), stops::takeSignals);
        } catch (IOException e) {
            if (inheritance.mount() != null && Inheritance.predecessor() == null) {
                // Nobody is watching standard error any more.
                LOG.error("cannot take the mount over: {}", Exit.describe(e));
            }
            throw e;
        }
        return new Daemon(config, manager, stops, started).serve(logs);
    }

    private Larder larder() {
        return cache.larder();
    }

    private List<Handler<?, ?>> handlers() {
        Larder larder = larder();
        return List.of(
                new StatusHandler(larder),
                new InfoHandler(larder),
                new WarmHandler(larder),
                new ChecksumHandler(larder),
                new EvictHandler(larder, mount),
                new VerifyHandler(larder),
                new RefreshHandler(mount),
                new ProfileHandler(larder),
                new UsedNamesHandler(larder),
                new ReplayHandler(larder),
                new SyncHandler(larder),
                new UnsentHandler(UnsentAccess.of(larder)),
                new ProcessHandler(restarts, mount::openCounts),
                new RestartHandler(this),
                new UnmountHandler(this));
    }

    @Override
    public int unmount(boolean evenIfBusy, Handler.Call<Backlog> progress) throws IOException, InterruptedException {
        mount.unmount(evenIfBusy);
        stops.request();
        while (!stopped.await(200, TimeUnit.MILLISECONDS)) {
            ShutdownSync sending = drain;
            Backlog left = sending == null ? null : sending.left();
            if (left != null) {
                progress.send(left);
            }
        }
        for (String problem : problems) {
            progress.problem(problem);
        }
        return exitStatus();
    }

    @Override
    public void restart() throws IOException, InterruptedException {
        if (mount.record() == null) {
            throw new IOException(
                    manager.isPresent()
                            ? "this kernel cannot hand a mount over (Linux 6.9 can); unmount and mount again"
                            : mountPoint + " has nobody to hold it through a restart; mount it with --supervise");
        }
        CompletableFuture<Void> done = new CompletableFuture<>();
        if (!restartWanted.compareAndSet(null, done)) {
            throw new IOException("a restart of " + mountPoint + " is under way already");
        }
        stops.wake();
        try {
            done.get();
        } catch (ExecutionException e) {
            throw Failures.asIo(e.getCause());
        }
    }

    private int exitStatus() {
        return problems.isEmpty() ? Exit.DONE : Exit.FAILED;
    }

    private int serve(Logs logs) throws IOException, InterruptedException {
        try (ControlServer control = start()) {
            logs.release();
            LOG.info(
                    restarts == 0 ? "mounted {} on {}" : "took over {} on {}",
                    larder().status().origin().url(),
                    mountPoint);
            Inheritance.resetFailedStarts();
            manager.ready();
            if (Background.isChild()) {
                Background.detach();
            }
            if (watch(control)) {
                return Exit.DONE;
            }
            stop();
            stopped.countDown();
        }
        manager.exiting(exitStatus());
        return exitStatus();
    }

    private ControlServer start() throws IOException, InterruptedException {
        MountRecord record = mount.record();
        try {
            mount.setReadAhead(config.readAheadBytes());
            // A program whose call returns may ask for the status next.
            ControlServer control = restarts > 0 ? new ControlServer(mount.entry(), this::handlers) : null;
            mount.start(config.describe().hashCode(), stops::request);
            if (control != null) {
                return control;
            }
            if (!MountPoints.answers(mountPoint, START_PROBE_MILLIS) && !stops.isRequested()) {
                throw new IOException("the new mount on " + mountPoint + " does not answer; try --log-level debug");
            }
            if (record != null) {
                manager.hold(record.held());
            }
            return new ControlServer(mount.entry(), this::handlers);
        } catch (IOException | RuntimeException e) {
            if (restarts == 0) {
                manager.letGo();
                mount.unmount(true);
            }
            cache.close();
            throw e;
        }
    }

    /** Returns true once another daemon has the mount, and false when it is time to stop. */
    private boolean watch(ControlServer control) throws IOException, InterruptedException {
        Optional<Duration> watchdog = manager.watchdog();
        long nextCheckNanos = clock.nanos();
        do {
            CompletableFuture<Void> restart = restartWanted.get();
            if (restart != null && handOver(restart)) {
                return true;
            }
            manager.status(Summary.line(larder().status()));
            try {
                if (watchdog.isPresent() && clock.nanos() - nextCheckNanos >= 0) {
                    Duration period = watchdog.get().dividedBy(4);
                    nextCheckNanos = clock.nanos() + period.toNanos();
                    checkHealth(period);
                }
                control.repair();
            } catch (IOException e) {
                LOG.warn("a routine check failed: {}", Exit.describe(e));
            }
        } while (!stops.await(Duration.ofSeconds(1)));
        return false;
    }

    /** Returns false if this daemon goes on. If it cannot even do that it fails, and its holder starts another. */
    private boolean handOver(CompletableFuture<Void> outcome) throws IOException, InterruptedException {
        boolean released = false;
        try (Succession succession =
                Succession.begin(Objects.requireNonNull(mount.record()).held(), manager)) {
            succession.awaitChecked();
            if (stops.isRequested()) {
                throw new IOException("the mount is being stopped");
            }
            mount.pause();
            released = true;
            try (OpenCache closing = cache) {
                mount.detach(closing.larder());
            }
            long pid = succession.release();
            manager.succeededBy(pid);
            LOG.info("handed {} over to process {}", mountPoint, pid);
            outcome.complete(null);
            return true;
        } catch (IOException e) {
            LOG.warn("not restarted: {}", Exit.describe(e));
            if (released) {
                cache = OpenCache.open(config, mountPoint, restarts);
                mount.attach(larder());
            }
            restartWanted.set(null);
            String message = Exit.describe(e) + "; the old daemon goes on";
            outcome.completeExceptionally(
                    Exit.statusOf(e) == Exit.USAGE ? Exit.usage(message) : new IOException(message));
            return false;
        }
    }

    private void checkHealth(Duration timeout) throws IOException, InterruptedException {
        if (!larder().isHealthy()) {
            LOG.error("the cache's threads or its tracking data have failed");
        } else if (mount.isAtItsPlace() && !MountPoints.answers(mountPoint, timeout.toMillis())) {
            LOG.error("the mount does not answer");
        } else {
            manager.alive();
        }
    }

    private void stop() {
        Larder larder = larder();
        manager.stopping();
        manager.letGo();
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
        ShutdownSync sending = new ShutdownSync(larder, manager, clock, stops::isHurried);
        drain = sending;
        sending.run().forEach(this::fail);
        larder.disconnect();
        Summary.statistics(larder.status()).forEach(line -> LOG.info("{}", line));
        try {
            cache.close();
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
