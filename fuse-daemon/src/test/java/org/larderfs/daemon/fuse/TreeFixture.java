package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.Settings;
import org.larderfs.daemon.fuse.FileOperations.OpenMode;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.origin.Owner;
import org.larderfs.model.Attributes;
import org.larderfs.model.WriteMode;

/** A real cache on a directory origin, with a test in the kernel's place. */
final class TreeFixture implements KernelCaches, AutoCloseable {
    static final Owner ROOT_USER = new Owner(0, 0);

    static final int NODES_MAX = 20;

    /** An entry of a listing. Its status is null if it came without a node. */
    record Listed(String name, long number, long next, NodeStatus status) {}

    final List<Name> expired = new ArrayList<>();
    final List<Long> droppedPages = new ArrayList<>();
    SavedState saved = new SavedState(StateLog.create(new byte[0]));
    boolean busy;
    Larder larder;
    MountedTree tree;

    private final Path home;
    private long lastHandle;
    private long mtimeMillis = 1_600_000_000_000L;

    TreeFixture(Path home) throws IOException {
        this.home = home;
        Files.createDirectory(origin(""));
        start();
    }

    private Larder openCache() throws IOException {
        return Larder.open(Settings.of(origin("").toString())
                .cacheDir(home.resolve("cache"))
                .cacheSizeBytes(64 << 20)
                .ttl(Duration.ofHours(1))
                .write(WriteMode.BACK)
                .writeDelay(Duration.ofHours(1)));
    }

    private void start() throws IOException {
        larder = openCache();
        MountSupport support = MountSupport.of(larder);
        Presentation presentation = new Presentation(
                true, false, false, ROOT_USER, ROOT_USER, Attributes.NO_MODE, Attributes.NO_MODE, false);
        tree = new MountedTree(larder, support, presentation, this, saved, NODES_MAX);
        support.onChange(tree.invalidations()::changed);
    }

    void remount() throws IOException {
        close();
        saved = SavedState.NONE;
        start();
    }

    /** Without a handover, the saved state is what a crash would leave. */
    void restart(boolean handOver) throws IOException {
        if (handOver) {
            tree.prepareHandover();
        }
        close();
        start();
    }

    void restartAfterAFailedSuccessor() throws IOException {
        tree.prepareHandover();
        close();
        openCache().close();
        start();
    }

    long nextHandle() {
        return ++lastHandle;
    }

    Path origin(String path) {
        return home.resolve("origin").resolve(path);
    }

    /** Replaces a file at the origin with a new version. */
    void put(String path, String content) throws IOException {
        Path next = Files.writeString(home.resolve("next"), content);
        Files.setLastModifiedTime(next, FileTime.fromMillis(mtimeMillis += 1000));
        Files.createDirectories(origin(path).getParent());
        Files.move(next, origin(path), StandardCopyOption.ATOMIC_MOVE);
    }

    /** Looks up the directories on the way. */
    Name name(String path) throws IOException {
        int slash = path.lastIndexOf('/');
        return new Name(
                slash < 0 ? NodeTable.ROOT_ID : node(path.substring(0, slash)).id(), path.substring(slash + 1));
    }

    LookupResult lookup(String path) throws IOException {
        return tree.names().lookup(name(path), 1);
    }

    Node node(String path) throws IOException {
        return ((NodeStatus) lookup(path)).node();
    }

    /** As another thread than the one that looks names up. */
    long open(Node node, OpenMode mode) throws IOException {
        return tree.files().open(nextHandle(), node.id(), mode, 2).id();
    }

    String read(long handle) throws IOException {
        ByteBuffer into = ByteBuffer.allocate(100);
        int count = tree.files().read(handle, into, 0);
        return new String(into.array(), 0, count, StandardCharsets.UTF_8);
    }

    void write(long handle, String text) throws IOException {
        tree.files().write(handle, ByteBuffer.wrap(text.getBytes(StandardCharsets.UTF_8)), 0);
    }

    /** Creates a file, and leaves it open. */
    FileHandle create(String path, String text) throws IOException {
        FileHandle handle = tree.files()
                .create(nextHandle(), name(path), 0644, true, ROOT_USER)
                .handle();
        write(handle.id(), text);
        return handle;
    }

    void rename(String from, String to) throws IOException {
        tree.changes().rename(name(from), name(to), true);
    }

    List<Listed> list(long nodeId, long handle, long position, int countMax) throws IOException {
        List<Listed> entries = new ArrayList<>();
        tree.directories().read(nodeId, handle, position, new DirectoryOperations.EntrySink() {
            @Override
            public boolean hasRoomFor(String name) {
                return entries.size() < countMax;
            }

            @Override
            public boolean takesNodes() {
                return true;
            }

            @Override
            public void add(String name, long number, int typeBits, long next, NodeStatus status) {
                entries.add(new Listed(name, number, next, status));
            }
        });
        return entries;
    }

    @Override
    public boolean expireName(Name name, boolean urgent) {
        return !busy && expired.add(name);
    }

    @Override
    public boolean dropName(Name name) {
        return expired.add(name);
    }

    @Override
    public boolean expiresGently() {
        return true;
    }

    @Override
    public void dropAttributes(long nodeId) {}

    @Override
    public void dropPages(long nodeId) {
        droppedPages.add(nodeId);
    }

    @Override
    public boolean prune(List<Node> nodes) {
        nodes.forEach(node -> tree.names().forget(node.id(), Integer.MAX_VALUE));
        return true;
    }

    @Override
    public void close() throws IOException {
        larder.close();
    }
}
