package org.larderfs.daemon.fuse;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import ru.serce.jnrfuse.ErrorCodes;

/** Opening and reading files. */
final class ReadOperations {
    private final Larder larder;
    private final Slots<LarderFile> files;
    private final KernelReadAhead readAhead;

    ReadOperations(Larder larder, Slots<LarderFile> files, KernelReadAhead readAhead) {
        this.readAhead = readAhead;
        this.larder = larder;
        this.files = files;
    }

    void addTo(Operations operations) {
        operations.on(operations.table.open, this::open);
        operations.on(operations.table.fgetattr, this::fgetattr);
        operations.on(operations.table.read, this::read);
        operations.on(operations.table.release, this::release);
    }

    /** Path, file info. */
    int open(Request request) throws IOException {
        return opened(request, larder.open(request.text(0)));
    }

    int opened(Request request, LarderFile file) throws IOException {
        if (!request.node().open(file)) {
            // The kernel remembered the name of an older version. On ESTALE it looks the name up and opens again.
            file.close();
            return -ErrorCodes.ESTALE();
        }
        readAhead.opening(file);
        request.setHandle(1, files.add(file));
        return 0;
    }

    /** No path, stat, file info, which has a handle for certain only after a create. Describes the node's own version. */
    private int fgetattr(Request request) {
        request.describe(
                1,
                request.message.asksForEntry()
                        ? files.get(request.handle(2)).attributes()
                        : request.node().attributes());
        return 0;
    }

    /**
     * No path, buffer, length, offset, file info. All or an error: the kernel takes a short reply for the end of the
     * file. When a read-ahead fails, it asks again for just the page that the program wants, which may well be cached.
     */
    private int read(Request request) throws IOException {
        return files.get(request.handle(4)).read(request.buffer(1, request.number(2)), request.number(3));
    }

    /** No path, file info. */
    int release(Request request) throws IOException {
        LarderFile file = files.remove(request.handle(1));
        request.node().close(file);
        file.close();
        return 0;
    }
}
