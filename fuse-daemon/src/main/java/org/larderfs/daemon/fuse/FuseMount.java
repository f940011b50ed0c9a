package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import jnr.ffi.LibraryLoader;
import org.larderfs.Larder;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.task.Loop;

/** A cache, mounted. */
public final class FuseMount {
    /** Left alone, the kernel keeps nodes until the machine is short of memory, and each costs us some too. */
    private static final int NODES_MAX = 100_000;

    private final KernelReadAhead readAhead = new KernelReadAhead();
    private final Path mountPoint;
    private final FuseDevice device;
    private final MountTable.MountEntry entry;
    private final MountedTree tree;
    private final Dispatcher dispatcher;
    private final Workers workers;
    private final Loop invalidator;

    /**
     * Mounts, and starts to answer.
     *
     * @param source what the mount table shows as the device
     * @param onEnd runs, perhaps more than once, when the mount is gone
     */
    public FuseMount(
            LibFuse fuse, Larder larder, String source, Path mountPoint, Presentation presentation, Runnable onEnd)
            throws IOException {
        this.mountPoint = mountPoint;
        MountSupport support = MountSupport.of(larder);
        RequestsUnderWay requests = new RequestsUnderWay(support.clock());
        device = FuseDevice.mount(fuse, mountPoint, options(source, presentation));
        FuseSession session;
        try {
            tree = new MountedTree(larder, support, presentation, new Notifications(device, requests), NODES_MAX);
            session = new FuseSession(fuse, device, new DataCallbacks(larder, tree.files()));
            entry = MountTable.at(mountPoint)
                    .filter(MountTable.MountEntry::isLarder)
                    .orElseThrow(() -> new IOException(mountPoint + " was unmounted during the start"));
        } catch (IOException e) {
            Unmounter.detach(mountPoint);
            throw e;
        }
        Interrupts interrupts = new Interrupts(device, requests, support.clock());
        dispatcher = new Dispatcher(device, session, tree, interrupts, readAhead, presentation);
        workers = new Workers(device, dispatcher, requests, onEnd);
        invalidator = new Loop("fuse-invalidations", tree.invalidations()::step);
        support.onChange(path -> {
            tree.invalidations().changed(path);
            invalidator.wake();
        });
        workers.start();
        invalidator.start();
        new Loop("fuse-interrupts", interrupts::step).start();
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
            throw new IOException("cannot load libfuse.so.2; install the packages libfuse2 and fuse3", e);
        }
    }

    public MountTable.MountEntry entry() {
        return entry;
    }

    /** Takes charge of the kernel's read-ahead: at that size, or else at one that suits each file. Needs root. */
    public void setReadAhead(Optional<Long> fixedBytes) {
        readAhead.start(entry.device(), fixedBytes);
    }

    /** Returns once the next use of anything at or below a path would ask the origin. */
    public void refresh(String path) throws IOException {
        tree.refresh(path);
    }

    /** From now on programs that are still in the mount can only close their files. */
    public void refuseRequests() {
        dispatcher.refuse();
        invalidator.stop();
    }

    /** Whether the mount ended because it could no longer answer. */
    public boolean hasFailed() {
        return workers.hasFailed();
    }

    /** Removes the mount if it is still there. Programs that are in it get errors once the cache is closed. */
    public synchronized void unmount(boolean evenIfBusy) throws IOException {
        if (MountTable.at(mountPoint).filter(entry::equals).isPresent() && device.isOpen()) {
            Unmounter.unmount(mountPoint, evenIfBusy);
        }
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
