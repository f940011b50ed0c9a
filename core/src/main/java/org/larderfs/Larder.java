package org.larderfs;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import org.larderfs.internal.engine.LarderImpl;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.FileRanges;
import org.larderfs.model.UsedName;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Backlog;
import org.larderfs.stats.ReplayProgress;
import org.larderfs.stats.Status;

/**
 * A remote store, read through a cache on local disks. Thread-safe. Not to be implemented: methods will be added.
 *
 * <p>Paths are relative to the origin's root, with or without a leading slash, and links in them are not followed.
 * Failures are {@link LarderException}s wherever the cause is known.
 */
public interface Larder extends Closeable {
    /** Opens the cache. The origin is contacted only if the cache has never seen it, or may not be used offline. */
    static Larder open(Settings settings) throws IOException {
        return LarderImpl.open(settings.values);
    }

    Attributes stat(String path) throws IOException;

    /** A directory's entries, sorted by name, without {@code .} and {@code ..}. */
    List<DirectoryEntry> list(String path) throws IOException;

    /** Opens the current version of a file for reading. */
    LarderFile open(String path) throws IOException;

    /** The ways to change the tree. Fails as {@code READ_ONLY} unless {@link Settings#write} allows them. */
    Changes changes() throws IOException;

    /** Forgets how fresh the attributes and listings at and below a path are, so that their next use asks the origin. */
    void refresh(String path) throws IOException;

    /** The ranges that have been read at and below some paths, from files that still have data in the cache. */
    List<FileRanges> profile(List<String> paths) throws IOException;

    /**
     * Fetches a profile's ranges, so that reads of them hit. Ranges are cut off at the end of their file.
     *
     * @return a line for each file that could not be fetched or kept; the others have been
     */
    List<String> replay(List<FileRanges> profile, Watcher<ReplayProgress> watcher) throws IOException;

    /** The rest of a profile: the names at and below some paths that have been looked up, listed or missed. */
    default List<UsedName> usedNames(List<String> paths) throws IOException {
        return List.of();
    }

    /** As {@link #replay(List, Watcher)}, but first asks the origin about names, whose answers last for the TTL. */
    default List<String> replay(List<UsedName> names, List<FileRanges> profile, Watcher<ReplayProgress> watcher)
            throws IOException {
        return replay(profile, watcher);
    }

    /**
     * Waits until uploads and copies between tiers are done, or have failed.
     *
     * @return a line for each thing that could not be sent; empty if all is done
     */
    List<String> sync(Watcher<Backlog> watcher) throws IOException;

    /** Warming, pinning, checksums, eviction and verification. */
    Precache precache();

    /** Never waits for the origin or a disk. */
    Status status();

    /** Whether the cache's own threads and its tracking data work. An unreachable origin is no fault of the cache. */
    boolean isHealthy();

    /** Makes every call that waits for the origin fail now, and later ones too. For a quick stop: close comes next. */
    void disconnect();

    /** Waits for calls in progress, saves the cache's state and releases it. Later calls fail. */
    @Override
    void close() throws IOException;
}
