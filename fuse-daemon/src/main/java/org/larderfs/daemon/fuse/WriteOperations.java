package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.Changes;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import ru.serce.jnrfuse.ErrorCodes;

/** Creating and writing files. Writes pass through the kernel, so a node's pages stay right and it is kept. */
final class WriteOperations {
    private static final int O_ACCMODE = 3;
    private static final int O_EXCL = 0200;

    private final Changes changes;
    private final ReadOperations reads;
    private final Slots<LarderFile> files;

    WriteOperations(Changes changes, ReadOperations reads, Slots<LarderFile> files) {
        this.changes = changes;
        this.reads = reads;
        this.files = files;
    }

    void addTo(Operations operations) {
        operations.on(operations.table.open, this::open);
        operations.on(operations.table.create, this::create);
        operations.on(operations.table.write, this::write);
        operations.on(operations.table.truncate, this::truncate);
        operations.on(operations.table.ftruncate, this::ftruncate);
        operations.on(operations.table.flush, this::flush);
        operations.on(operations.table.fsync, this::fsync);
    }

    /** Path, file info. */
    private int open(Request request) throws IOException {
        return (request.openFlags(1) & O_ACCMODE) == 0
                ? reads.open(request)
                : reads.opened(request, changes.open(request.text(0)));
    }

    /** Path, mode, file info. The dispatcher makes the node. */
    private int create(Request request) throws IOException {
        try {
            WritableFile file = changes.create(request.text(0), (int) request.number(1));
            request.created = file;
            request.setHandle(2, files.add(file));
            return 0;
        } catch (LarderException e) {
            if (e.reason() != Reason.EXISTS || (request.openFlags(2) & O_EXCL) != 0) {
                throw e;
            }
            // The name has appeared since the kernel looked. On ESTALE it looks again, and opens that file.
            return -ErrorCodes.ESTALE();
        }
    }

    /** No path, buffer, length, offset, file info. */
    private int write(Request request) throws IOException {
        ByteBuffer data = request.buffer(1, request.number(2));
        try {
            writable(request, 4).write(data, request.number(3));
        } catch (IOException e) {
            if (data.position() == 0) {
                throw e;
            }
            // The kernel must learn of the part that was written. The program's next write meets the failure again.
        }
        return data.position();
    }

    /** Path, size. {@code O_TRUNC} arrives here after its open, and must not send an empty file ahead of the data. */
    private int truncate(Request request) throws IOException {
        Node node = request.node();
        WritableFile open = node.writer();
        if (open != null) {
            open.truncate(request.number(1));
            return 0;
        }
        try (WritableFile file = changes.open(request.text(0))) {
            return node.change(file, () -> file.truncate(request.number(1)));
        }
    }

    /** No path, size, file info. */
    private int ftruncate(Request request) throws IOException {
        writable(request, 2).truncate(request.number(1));
        return 0;
    }

    /** No path, file info. Sent at each close of a descriptor, and the only one whose failure the program sees. */
    private int flush(Request request) throws IOException {
        if (files.get(request.handle(1)) instanceof WritableFile file) {
            file.flush();
        }
        return 0;
    }

    /** No path, data only, file info. A read-only descriptor may sync what others wrote. */
    private int fsync(Request request) throws IOException {
        WritableFile file = files.get(request.handle(2)) instanceof WritableFile own
                ? own
                : request.node().writer();
        if (file != null) {
            file.sync();
        }
        return 0;
    }

    private WritableFile writable(Request request, int index) {
        return (WritableFile) files.get(request.handle(index));
    }
}
