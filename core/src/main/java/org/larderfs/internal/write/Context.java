package org.larderfs.internal.write;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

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
    RetryingOrigin remote() {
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

    static <T> @Nullable T orNull(RetryingOrigin.Attempt<T> lookup) throws IOException {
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
