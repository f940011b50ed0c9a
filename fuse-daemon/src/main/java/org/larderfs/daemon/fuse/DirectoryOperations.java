package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.Struct;
import org.larderfs.Larder;
import org.larderfs.internal.util.Names;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import ru.serce.jnrfuse.ErrorCodes;
import ru.serce.jnrfuse.FuseFillDir;
import ru.serce.jnrfuse.struct.FileStat;

/** Listings. libfuse keeps a descriptor's listing until it is rewound, so no name is skipped or repeated. */
final class DirectoryOperations {
    private final Larder larder;
    private final Slots<String> paths = new Slots<>();

    DirectoryOperations(Larder larder) {
        this.larder = larder;
    }

    void addTo(Operations operations) {
        operations.on(operations.table.opendir, this::opendir);
        operations.on(operations.table.readdir, this::readdir);
        operations.on(operations.table.releasedir, this::releasedir);
    }

    /** Path, file info. Lists nothing yet: many programs open a directory only to hold it. */
    private int opendir(Request request) {
        request.setHandle(1, paths.add(request.text(0)));
        return 0;
    }

    /** No path, listing, filler, offset, file info. */
    private int readdir(Request request) throws IOException {
        Node node = request.node();
        node.searched();
        List<DirectoryEntry> entries = larder.list(paths.get(request.handle(4)));
        Listing listing = new Listing(request.pointer(1), request.pointer(2));
        Node.Link link = node.link;
        boolean whole = listing.add(".", Kind.DIRECTORY, node.inodeNumber)
                && listing.add("..", Kind.DIRECTORY, (link == null ? node : link.parent()).inodeNumber);
        for (DirectoryEntry entry : entries) {
            whole &= listing.add(entry.name(), entry.kind(), Nodes.inodeNumber(node, Names.toBytes(entry.name())));
        }
        return whole ? 0 : -ErrorCodes.ENOMEM();
    }

    /** No path, file info. */
    private int releasedir(Request request) {
        paths.remove(request.handle(1));
        return 0;
    }

    private static final class Listing {
        private final FileStat stat = new FileStat(Runtime.getSystemRuntime());
        private final Pointer statMemory = Memory.allocate(Runtime.getSystemRuntime(), Struct.size(stat));
        private final Pointer listing;
        private final FuseFillDir filler;

        Listing(Pointer listing, Pointer filler) {
            this.listing = listing;
            this.filler = Operations.function(FuseFillDir.class, filler);
            stat.useMemory(statMemory);
        }

        boolean add(String name, Kind kind, long inodeNumber) {
            stat.st_ino.set(inodeNumber);
            stat.st_mode.set(Presentation.typeBits(kind));
            return filler.apply(listing, ByteBuffer.wrap(LibC.string(name)), statMemory, 0) == 0;
        }
    }
}
