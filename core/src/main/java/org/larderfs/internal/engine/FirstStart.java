package org.larderfs.internal.engine;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.internal.identity.OriginBinding;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Tracking;

/** Removes a new cache again if its origin never answers. Otherwise every mistyped origin would leave one behind. */
final class FirstStart {
    private final boolean directoryIsNew;
    private volatile boolean kept;

    /** Before anything is created in the directory. */
    FirstStart(Path cacheDirectory) {
        directoryIsNew = Files.notExists(cacheDirectory);
        kept = CacheDirectory.exists(cacheDirectory);
    }

    /** To be closed just before the tracking data, whose lock keeps other mounts out meanwhile. */
    Closeable undoIn(Tracking tracking) {
        return () -> {
            // Another mount may have used the directory between our look at it and our lock.
            if (!kept && OriginBinding.urlOf(tracking) == null) {
                remove(tracking.directory());
            }
        };
    }

    /** From now on the cache may hold data, and stays whatever happens. */
    void keep() {
        kept = true;
    }

    private void remove(CacheDirectory cache) throws IOException {
        cache.removeUnused();
        try {
            if (directoryIsNew) {
                Files.delete(cache.path());
            }
        } catch (DirectoryNotEmptyException e) {
            // What is left is not ours.
            return;
        }
    }
}
