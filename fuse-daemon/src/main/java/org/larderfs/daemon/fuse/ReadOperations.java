package org.larderfs.daemon.fuse;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import ru.serce.jnrfuse.ErrorCodes;

/** Opening and reading files. */
final class ReadOperations {
    record OpenFile(long handle, Node node, LarderFile file) {}

    private final Larder larder;
    private final Nodes nodes;
    private final Slots<OpenFile> files;

    ReadOperations(Larder larder, Nodes nodes, Slots<OpenFile> files) {
        this.larder = larder;
        this.nodes = nodes;
        this.files = files;
    }

    void addTo(Operations operations) {
        operations.on(Operation.OPEN, this::open);
        operations.on(Operation.READ, this::read);
        operations.on(Operation.RELEASE, this::release);
    }

    void open(Request request) throws IOException {
        Node node = nodes.get(request.number(0));
        LarderFile file = larder.open(nodes.path(node));
        if (!node.open(file.attributes())) {
            // The kernel remembered the name of an older version. On ESTALE it looks the name up and opens again.
            file.close();
            request.replyError(ErrorCodes.ESTALE());
            return;
        }
        long handle = files.add(number -> new OpenFile(number, node, file)).handle();
        if (!request.replyOpen(1, handle)) {
            close(handle);
        }
    }

    /**
     * All or an error: the kernel takes a short reply for the end of the file. When a read-ahead fails, it asks again
     * for just the page that the program wants, which may well be cached.
     */
    private void read(Request request) throws IOException {
        LarderFile file = files.get(request.handle(3)).file();
        request.replyBuffer(file.read(request.buffer(request.number(1)), request.number(2)));
    }

    private void release(Request request) throws IOException {
        close(request.handle(1));
        request.replyDone();
    }

    private void close(long handle) throws IOException {
        OpenFile open = files.remove(handle);
        open.node().close();
        open.file().close();
    }
}
