package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.daemon.fuse.SavedState.SavedFile;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.internal.origin.Owner;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import ru.serce.jnrfuse.ErrorCodes;

/** Opening, reading and writing files. */
final class FileOperations {
    // The modes of fallocate(2).
    private static final int KEEP_SIZE = 1;
    private static final int PUNCH_HOLE = 2;
    private static final int ZERO_RANGE = 16;

    /** How a program wants to use a file. */
    enum OpenMode {
        READ,
        WRITE,
        READ_WRITE
    }

    /** A new file's node, with one lookup, and its handle. */
    record CreatedFile(NodeStatus status, FileHandle handle) {}

    private final Larder larder;
    private final MountSupport support;
    private final NodeTable table;
    private final PathClaims claims;
    private final Entries entries;
    private final ColdOpens coldOpens;
    private final GrowthAdvice advice;
    private final Presentation presentation;
    private final Map<Long, FileHandle> handles = new ConcurrentHashMap<>();
    private final OpenCounter opens = new OpenCounter();
    private final SavedState saved;

    FileOperations(
            Larder larder,
            MountSupport support,
            NodeTable table,
            PathClaims claims,
            Entries entries,
            ColdOpens coldOpens,
            Presentation presentation,
            SavedState saved) {
        this.saved = saved;
        this.larder = larder;
        this.support = support;
        this.table = table;
        this.claims = claims;
        this.entries = entries;
        this.coldOpens = coldOpens;
        this.advice = new GrowthAdvice(support);
        this.presentation = presentation;
    }

    /** {@code thread} is the caller's. */
    FileHandle open(long handleId, long nodeId, OpenMode mode, int thread) throws IOException {
        release(handleId);
        Node node = table.get(nodeId);
        boolean writes = mode != OpenMode.READ;
        try (Claim claim = claims.use(node)) {
            if (claim == null) {
                return reopen(handleId, node, writes);
            }
            LarderFile file = writes ? larder.changes().open(claim.path()) : larder.open(claim.path());
            try {
                node.setMayGrow(support.mayGrow(claim.path()));
                if (mode != OpenMode.WRITE && !node.mayGrow() && coldOpens.isOutdated(thread, claim.path(), file)) {
                    throw Refusal.stale();
                }
                FileHandle handle = attach(handleId, node, writes, file, claim.path());
                if (!writes) {
                    opens.opened(handle);
                }
                return handle;
            } catch (IOException | RuntimeException e) {
                file.close();
                if (e instanceof Refusal
                        && file.attributes().sizeBytes() > node.attributes().sizeBytes()
                        && coldOpens.wasJustAnswered(thread, claim.path())) {
                    // It has grown since the lookup of this very call, so the kernel's second try may fail too.
                    advice.stale(claim.path(), node.attributes());
                }
                throw e;
            }
        } catch (LarderException e) {
            // The name now means something else or nothing, and a program that may create the file should do so.
            throw e.reason() == Reason.NOT_FOUND || e.reason() == Reason.IS_A_DIRECTORY ? Refusal.stale() : e;
        }
    }

    /** Programs reach a file without a name through {@code /proc/self/fd}. */
    private FileHandle reopen(long handleId, Node node, boolean writes) throws IOException {
        FileHandle handle = node.share(handleId);
        if (handle == null) {
            throw Refusal.stale();
        }
        if (writes) {
            FileHandle reader = handle;
            try {
                handle = new FileHandle(
                        reader.id(), node, true, support.reopenForWriting(LostFile.refuse(reader.file())));
                node.add(handle);
            } finally {
                close(reader);
            }
        }
        return register(handle, "");
    }

    private FileHandle attach(long handleId, Node node, boolean writes, LarderFile file, String path) throws Refusal {
        FileHandle handle = new FileHandle(handleId, node, writes, file);
        if (!node.attach(handle)) {
            throw Refusal.stale();
        }
        return register(handle, path);
    }

    private FileHandle register(FileHandle handle, String path) {
        handles.put(handle.id(), handle);
        saved.put(new SavedFile(handle.id(), handle.node().id(), handle.writes(), path));
        return handle;
    }

    /** Takes up a handle that an earlier daemon gave out. */
    void adopt(FileHandle handle) {
        handle.node().add(handle);
        handles.put(handle.id(), handle);
    }

    OpenCounter.OpenCounts openCounts() {
        return opens.counts();
    }

    List<Node> openNodes() {
        return handles.values().stream().map(FileHandle::node).distinct().toList();
    }

    CreatedFile create(long handleId, Name name, int mode, boolean exclusive, Owner caller) throws IOException {
        release(handleId);
        try (Claim claim = claims.change(name)) {
            WritableFile file = support.changes()
                    .create(claim.path(), Presentation.keptBits(mode, false), presentation.creator(caller));
            try {
                NodeStatus status = entries.made(name, new Believed<>(file.attributes(), 0, false));
                FileHandle handle = attach(handleId, status.node(), true, file, claim.path());
                // Even an empty file is not durable before its first close.
                status.node().inWriteOrder(() -> {});
                return new CreatedFile(status, handle);
            } catch (IOException | RuntimeException e) {
                file.close();
                throw e;
            }
        } catch (LarderException e) {
            // The name has appeared since the kernel looked. It will look again, and open that file.
            throw e.reason() == Reason.EXISTS && !exclusive ? Refusal.stale() : e;
        }
    }

    /**
     * All or an error: the kernel takes a short reply for the end of the file. When a read-ahead fails, it asks again
     * for just the page that the program wants, which may well be cached.
     */
    int read(long handleId, ByteBuffer into, long offset) throws IOException {
        FileHandle handle = handle(handleId);
        opens.read(handle);
        int start = into.position();
        boolean maySwitch = true;
        while (true) {
            LarderFile file = handle.file();
            try {
                int count = file.read(into.position(start), offset);
                handle.node().givePages();
                if (handle.file() == file) {
                    return count;
                }
            } catch (LarderException e) {
                if (e.reason() == Reason.STALE && maySwitch) {
                    maySwitch = false;
                    switchVersion(handle.node());
                }
                if (handle.file() == file) {
                    String path = e.reason() == Reason.STALE
                            ? table.pathOf(handle.node().id())
                            : null;
                    if (path != null) {
                        advice.stale(path, file.attributes());
                    }
                    throw e;
                }
            }
        }
    }

    /** A node of which nothing has been read can still become the version that the origin has now. */
    private void switchVersion(Node node) throws IOException {
        if (node.mayHavePages()) {
            return;
        }
        try (Claim claim = claims.use(node)) {
            if (claim != null) {
                for (LarderFile unused : node.switchTo(larder.open(claim.path()))) {
                    unused.close();
                }
            }
        } catch (LarderException e) {
            throw e.reason() == Reason.UNREACHABLE ? e : Refusal.stale();
        }
    }

    /** Returns the count, which is short after a failure. The program's next write then meets that failure again. */
    int write(long handleId, ByteBuffer data, long offset) throws IOException {
        FileHandle handle = handle(handleId);
        int start = data.position();
        try {
            handle.node().inWriteOrder(() -> writable(handle).write(data, offset));
        } catch (IOException e) {
            if (data.position() == start) {
                throw e;
            }
        }
        return data.position() - start;
    }

    /** Sets sizes and makes holes as fallocate(2) does. It reserves no room, since a file may be larger than the cache. */
    void allocate(long handleId, Range range, int mode) throws IOException {
        if ((mode & ~(KEEP_SIZE | PUNCH_HOLE | ZERO_RANGE)) != 0) {
            throw new Refusal(ErrorCodes.EOPNOTSUPP());
        }
        FileHandle handle = handle(handleId);
        WritableFile file = writable(handle);
        handle.node().inWriteOrder(() -> {
            if ((mode & (PUNCH_HOLE | ZERO_RANGE)) != 0) {
                support.changes().zero(file, range);
            }
            if ((mode & KEEP_SIZE) == 0 && range.end() > file.attributes().sizeBytes()) {
                file.truncate(range.end());
            }
        });
    }

    /** Sent at each close of a descriptor, and the only one whose failure the program sees. */
    void flush(long handleId) throws IOException {
        FileHandle handle = handle(handleId);
        if (handle.writes()) {
            handle.node().sync(writable(handle)::flush);
        }
    }

    /** A read-only descriptor may sync what others wrote. */
    void sync(long handleId) throws IOException {
        FileHandle handle = handle(handleId);
        FileHandle writer = handle.writes() ? handle : handle.node().writer();
        if (writer != null) {
            handle.node().sync(writable(writer)::sync);
        }
    }

    void release(long handleId) throws IOException {
        FileHandle handle = handles.remove(handleId);
        if (handle == null) {
            return;
        }
        if (handle.writes()) {
            // The last write of a killed program may still be running.
            handle.node().awaitChanges();
        }
        saved.removeFile(handleId);
        close(handle);
    }

    private static void close(FileHandle handle) throws IOException {
        if (!handle.node().detach(handle)) {
            return;
        }
        if (handle.writes() && !(handle.file() instanceof LostFile)) {
            handle.node().sync(handle.file()::close);
        } else {
            handle.file().close();
        }
    }

    static WritableFile writable(FileHandle handle) throws Refusal {
        if (LostFile.refuse(handle.file()) instanceof WritableFile file) {
            return file;
        }
        throw new Refusal(ErrorCodes.EBADF());
    }

    private FileHandle handle(long id) throws Refusal {
        FileHandle handle = handles.get(id);
        if (handle == null) {
            throw new Refusal(ErrorCodes.EBADF());
        }
        return handle;
    }
}
