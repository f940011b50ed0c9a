package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** Listings. A descriptor reads one listing from start to end, so no name is skipped or repeated. */
final class DirectoryOperations {
    private static final class OpenDirectory {
        final long handle;
        volatile @Nullable List<DirectoryEntry> entries;

        OpenDirectory(long handle) {
            this.handle = handle;
        }
    }

    private static final int DOTS = 2;

    private final Larder larder;
    private final Nodes nodes;
    private final Slots<OpenDirectory> directories = new Slots<>();

    DirectoryOperations(Larder larder, Nodes nodes) {
        this.larder = larder;
        this.nodes = nodes;
    }

    void addTo(Operations operations) {
        operations.on(Operation.OPENDIR, this::opendir);
        operations.on(Operation.READDIR, this::readdir);
        operations.on(Operation.RELEASEDIR, this::releasedir);
    }

    /** Lists nothing yet: many programs open a directory only to hold it. */
    private void opendir(Request request) {
        long handle = directories.add(OpenDirectory::new).handle;
        if (!request.replyOpen(1, handle)) {
            directories.remove(handle);
        }
    }

    private void readdir(Request request) throws IOException {
        Node node = nodes.get(request.number(0));
        OpenDirectory directory = directories.get(request.handle(3));
        long offset = request.number(2);
        node.searchedNanos = System.nanoTime();
        List<DirectoryEntry> entries = directory.entries;
        if (entries == null || offset == 0) {
            entries = larder.list(nodes.path(node));
            directory.entries = entries;
        }
        ByteBuffer buffer = request.buffer(Math.min(request.number(1), Request.DATA_BYTES_MAX));
        while (offset < entries.size() + DOTS && add(request, node, entries, (int) offset)) {
            offset++;
        }
        request.replyBuffer(buffer.position());
    }

    private static boolean add(Request request, Node directory, List<DirectoryEntry> entries, int index) {
        if (index >= DOTS) {
            DirectoryEntry entry = entries.get(index - DOTS);
            return request.addDirectoryEntry(
                    entry.name(), entry.kind(), Nodes.inodeNumber(directory, entry.name()), index + 1);
        }
        Node.Link link = directory.link;
        Node node = index == 0 || link == null ? directory : link.parent();
        return request.addDirectoryEntry(index == 0 ? "." : "..", Kind.DIRECTORY, node.inodeNumber, index + 1);
    }

    private void releasedir(Request request) {
        directories.remove(request.handle(1));
        request.replyDone();
    }
}
