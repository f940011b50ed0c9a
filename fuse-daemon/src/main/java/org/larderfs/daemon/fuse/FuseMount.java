package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import jnr.ffi.LibraryLoader;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.fuse.MountTable.MountEntry;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A connection to the kernel, and the threads that answer it from a cache. */
public final class FuseMount {
    private static final Logger LOG = LoggerFactory.getLogger(FuseMount.class);

    /** Left alone, the kernel keeps nodes until the machine is short of memory, and each costs us some too. */
    private static final int NODES_MAX = 100_000;

    private static final Duration CHANGE_PATIENCE = Duration.ofSeconds(5);
    private static final Duration CUT_OFF_PATIENCE = Duration.ofSeconds(20);

    private final Clock clock = Clock.SYSTEM;
    private final KernelReadAhead readAhead = new KernelReadAhead();
    private final RequestsUnderWay requests = new RequestsUnderWay(clock);
    private final Gate gate = new Gate();
    private final FuseDevice device;
    private final MountEntry entry;
    private final @Nullable MountRecord record;
    private final Presentation presentation;
    private final FuseSession session;
    private final Notifications notifications;
    private final Interrupts interrupts;
    private final Loop invalidator = new Loop("fuse-invalidations", this::invalidate);
    private volatile @Nullable Workers workers;

    private FuseMount(
            LibFuse fuse, FuseDevice device, MountEntry entry, @Nullable MountRecord record, Presentation presentation)
            throws IOException {
        this.device = device;
        this.entry = entry;
        this.record = record;
        this.presentation = presentation;
        session = new FuseSession(fuse, device, new DataCallbacks(gate));
        notifications = new Notifications(device, requests);
        interrupts = new Interrupts(device, requests, clock);
    }

    /**
     * Mounts. Requests wait until {@link #start}.
     *
     * @param source what the mount table shows as the device
     * @param fixedSettings what a later daemon may not change; null if none can follow, and so no state is saved
     */
    public static FuseMount mount(
            LibFuse fuse,
            String source,
            Path mountPoint,
            Presentation presentation,
            @Nullable List<String> fixedSettings)
            throws IOException {
        FuseDevice device = FuseDevice.mount(fuse, mountPoint, options(source, presentation));
        try {
            MountEntry entry = MountTable.at(mountPoint)
                    .filter(MountEntry::isLarder)
                    .orElseThrow(() -> new IOException(mountPoint + " was unmounted during the start"));
            MountRecord record = null;
            if (fixedSettings != null && device.offer().canResend()) {
                record = MountRecord.create(device, entry, fixedSettings);
            } else if (fixedSettings != null) {
                LOG.warn("this kernel cannot send requests again (Linux 6.9 can), so a crash of the daemon gives"
                        + " programs errors, and 'larder restart' is refused");
            }
            return new FuseMount(fuse, device, entry, record, presentation);
        } catch (IOException e) {
            Unmounter.detach(mountPoint);
            throw e;
        }
    }

    /** Prepares to take over from another daemon, and disturbs that one in no way. */
    public static FuseMount inherit(LibFuse fuse, MountRecord record, Presentation presentation) throws IOException {
        return new FuseMount(fuse, record.device(), record.entry(), record, presentation);
    }

    /** Loads libfuse, having checked that this user can use FUSE at all. */
    public static LibFuse library() throws IOException {
        Path device = Path.of("/dev/fuse");
        if (!Files.exists(device)) {
            throw new IOException("there is no /dev/fuse; run 'modprobe fuse', or give the container that device");
        }
        if (!Files.isWritable(device)) {
            throw new IOException("this user may not open /dev/fuse; have its mode set to 666, or mount as root");
        }
        try {
            return LibraryLoader.create(LibFuse.class).failImmediately().load(LibFuse.LIBRARY);
        } catch (UnsatisfiedLinkError e) {
            throw new IOException(
                    "cannot load libfuse.so.2; install the package libfuse2 (libfuse2t64 from Debian 13 on, fuse-libs on Fedora)",
                    e);
        }
    }

    public MountEntry entry() {
        return entry;
    }

    /** Null if no other daemon can take this mount over. */
    public @Nullable MountRecord record() {
        return record;
    }

    /** Takes up the saved state, if any, and answers from this cache from now on. */
    public void attach(Larder larder) throws IOException {
        MountSupport support = MountSupport.of(larder);
        SavedState saved = record == null ? SavedState.NONE : new SavedState(record.log());
        MountedTree tree = new MountedTree(larder, support, presentation, notifications, saved, NODES_MAX);
        support.onChange(path -> {
            tree.invalidations().changed(path);
            invalidator.wake();
        });
        gate.open(new Dispatcher(device, session, gate, tree, interrupts, readAhead, presentation));
    }

    /**
     * Starts to read requests, first those that earlier daemons left unanswered. No other process may be reading.
     *
     * @param configuration a hash of the settings. If the last daemon had others, the kernel's answers are taken back.
     * @param onEnd runs, perhaps more than once, when the mount is gone
     */
    public void start(int configuration, Runnable onEnd) {
        boolean reconfigured = false;
        if (record != null) {
            reconfigured = record.log().countDaemon(configuration);
            notifications.resendRequests();
        }
        Workers started = new Workers(device, gate, requests, onEnd);
        workers = started;
        started.start();
        invalidator.start();
        new Loop("fuse-interrupts", interrupts::step).start();
        if (reconfigured) {
            Pools.thread("fuse-refresh", this::refreshKernel).start();
        }
    }

    private long invalidate() throws IOException {
        MountedTree tree = gate.enter().tree();
        try {
            return tree.invalidations().step();
        } finally {
            gate.leave();
        }
    }

    private void refreshKernel() {
        try {
            gate.dispatcher().tree().refreshKernel();
        } catch (IOException e) {
            LOG.warn("{}", Failures.describe(e));
        }
    }

    /** Holds new requests back. Fails, and lets them through again, if a change of names is waiting for the origin. */
    public void pause() throws IOException {
        gate.close();
        if (!Waits.until(clock, CHANGE_PATIENCE, () -> !requests.isChangingNames())) {
            gate.open(gate.dispatcher());
            throw new IOException("a change is waiting for the origin; try again when it has ended");
        }
    }

    /**
     * Follows {@link #pause}: ends every wait for the origin, and completes the saved state. The caller then closes the
     * cache, and either exits or calls {@link #attach}.
     */
    public void detach(Larder larder) throws IOException {
        gate.cutOff();
        larder.disconnect();
        try {
            if (!Waits.until(clock, CUT_OFF_PATIENCE, gate::isEmpty)) {
                throw new IOException("some requests do not end; try again later");
            }
            gate.dispatcher().tree().prepareHandover();
        } finally {
            if (record != null) {
                record.log().seal();
            }
        }
    }

    /** Takes charge of the kernel's read-ahead: at that size, or else at one that suits each file. Needs root. */
    public void setReadAhead(Optional<Long> fixedBytes) {
        readAhead.start(entry.device(), fixedBytes);
    }

    /** Returns once the next use of anything at or below a path would ask the origin. */
    public void refresh(String path) throws IOException {
        gate.dispatcher().tree().refresh(path);
    }

    public OpenCounter.OpenCounts openCounts() {
        return gate.dispatcher().tree().files().openCounts();
    }

    /** Empties the kernel's pages of the files at and below a path. */
    public void dropPages(String path) throws IOException {
        gate.dispatcher().tree().invalidations().dropPages(ObjectPath.of(path));
    }

    /** From now on programs that are still in the mount can only close their files. */
    public void refuseRequests() {
        gate.dispatcher().refuse();
        invalidator.stop();
    }

    /** Whether the mount ended because it could no longer answer. */
    public boolean hasFailed() {
        Workers running = workers;
        return running != null && running.hasFailed();
    }

    /** Removes the mount if it is still there. Programs that are in it get errors once the cache is closed. */
    public synchronized void unmount(boolean evenIfBusy) throws IOException {
        if (isAtItsPlace()) {
            Unmounter.unmount(Path.of(entry.mountPoint()), evenIfBusy);
        }
    }

    /** False for a mount that is gone, or lives on only where it is in use or bound. */
    public boolean isAtItsPlace() throws IOException {
        return MountTable.at(Path.of(entry.mountPoint())).filter(entry::equals).isPresent()
                && HeldMount.isMounted(device.descriptor());
    }

    private static List<String> options(String source, Presentation presentation) {
        List<String> options = new ArrayList<>(
                List.of("subtype=larder", "fsname=" + source, "default_permissions", "noatime", "nonempty"));
        options.add(presentation.writable() ? "rw" : "ro");
        options.add(presentation.noExec() ? "noexec" : "exec");
        if (presentation.allowOther()) {
            options.add("allow_other");
        }
        return options;
    }
}
