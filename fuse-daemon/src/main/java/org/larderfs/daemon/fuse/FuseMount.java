package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import jnr.ffi.LibraryLoader;
import org.larderfs.Larder;
import org.larderfs.LarderFile;

/** A cache, mounted. */
public final class FuseMount {
    /** Left alone, the kernel keeps nodes until the machine is short of memory, and each costs us some too. */
    private static final int NODES_MAX = 100_000;

    private final Nodes nodes = new Nodes();
    private final KernelReadAhead readAhead = new KernelReadAhead();
    private final Operations operations = new Operations();
    private final ScheduledExecutorService background = Executors.newScheduledThreadPool(2, task -> {
        Thread thread = new Thread(task, "fuse-background");
        thread.setDaemon(true);
        return thread;
    });
    private final Path mountPoint;
    private final Connection connection;
    private final MountTable.Entry entry;
    private final Workers workers;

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
        Slots<LarderFile> files = new Slots<>();
        new NameOperations(larder, nodes, background).addTo(operations);
        new DirectoryOperations(larder).addTo(operations);
        new ExtendedAttributeOperations(larder).addTo(operations);
        ReadOperations reads = new ReadOperations(larder, files, readAhead);
        reads.addTo(operations);
        if (presentation.writable()) {
            new WriteOperations(larder.changes(), reads, files).addTo(operations);
            new ChangeOperations(larder, larder.changes(), presentation).addTo(operations);
        }

        connection = Connection.mount(fuse, mountPoint, options(source, presentation), operations);
        try (Request first = new Request(nodes, presentation)) {
            connection.handshake(first);
            entry = MountTable.at(mountPoint)
                    .filter(MountTable.Entry::isLarder)
                    .orElseThrow(() -> new IOException(mountPoint + " was unmounted during the start"));
        } catch (IOException e) {
            Unmounter.detach(mountPoint);
            throw e;
        }
        Dispatcher dispatcher = new Dispatcher(connection, nodes, presentation.alwaysValidate());
        workers = new Workers(connection, dispatcher, () -> new Request(nodes, presentation), onEnd);
        workers.start();
        background.scheduleWithFixedDelay(this::dropSurplusNodes, 1, 1, TimeUnit.SECONDS);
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

    public MountTable.Entry entry() {
        return entry;
    }

    /** Takes charge of the kernel's read-ahead: at that size, or else at one that suits each file. Needs root. */
    public void setReadAhead(Optional<Long> fixedBytes) {
        readAhead.start(entry.device(), fixedBytes);
    }

    /** From now on programs that are still in the mount can only close their files. */
    public void refuseRequests() {
        operations.refuse();
    }

    /** Whether the mount ended because it could no longer answer. */
    public boolean hasFailed() {
        return workers.hasFailed();
    }

    /** Removes the mount if it is still there. Programs that are in it get errors once the cache is closed. */
    public synchronized void unmount(boolean evenIfBusy) throws IOException {
        if (MountTable.at(mountPoint).filter(entry::equals).isPresent() && connection.isOpen()) {
            Unmounter.unmount(mountPoint, evenIfBusy);
        }
    }

    private static List<String> options(String source, Presentation presentation) {
        List<String> options = new ArrayList<>(
                List.of("subtype=larder", "fsname=" + source, "default_permissions", "noatime", "nonempty"));
        double timeoutSeconds = Presentation.KERNEL_CACHE_MILLIS / 1000.0;
        options.addAll(List.of("entry_timeout=" + timeoutSeconds, "attr_timeout=" + timeoutSeconds));
        // Without hard_remove, unlinking an open file would rename it to .fuse_hidden at the origin.
        options.addAll(List.of("hard_remove", "use_ino"));
        options.add(presentation.writable() ? "rw" : "ro");
        options.add(presentation.noExec() ? "noexec" : "exec");
        if (presentation.allowOther()) {
            options.add("allow_other");
        }
        return options;
    }

    private void dropSurplusNodes() {
        for (Node.Link link : nodes.surplus(NODES_MAX)) {
            // Dropping waits, unkillably, for lookups in that directory, which a killed daemon would never answer.
            if (link.parent().isQuiet()) {
                connection.dropName(link);
            }
        }
    }
}
