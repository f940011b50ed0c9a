package org.larderfs.write;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.block.DirtyBlocks;
import org.larderfs.inode.Catalog;
import org.larderfs.inode.InodeCache;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.ObjectPath;
import org.larderfs.origin.Remote;
import org.larderfs.origin.WritableOrigin;
import org.larderfs.read.Caches;
import org.larderfs.read.Reader;

/** What the parts of this package share. */
record Context(
        Caches caches,
        Reader reader,
        DirtyBlocks dirty,
        Drafts drafts,
        Ledger ledger,
        LocalAttributes localAttributes,
        PathLocks pathLocks,
        WriteCounters counters) {
    Remote remote() {
        return caches.remote();
    }

    InodeCache inodes() {
        return caches.inodes();
    }

    Catalog catalog() {
        return caches.catalog();
    }

    /** Only a writable mount gets this far, and it has checked its origin. */
    WritableOrigin origin() {
        return (WritableOrigin) remote().origin();
    }

    /** One attempt at asking the origin itself. Null if nothing is there. */
    @Nullable
    Attributes statAtOrigin(ObjectPath path) throws IOException {
        return orNull(() -> origin().stat(path));
    }

    static <T> @Nullable T orNull(Remote.Attempt<T> lookup) throws IOException {
        try {
            return lookup.run();
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return null;
        }
    }
}
