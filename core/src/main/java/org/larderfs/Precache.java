package org.larderfs;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import org.larderfs.model.FileChecksums;
import org.larderfs.model.Watcher;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Tally;
import org.larderfs.stats.WarmReport;

/** Fetches whole files ahead of their use, and tends what is cached. Not to be implemented: methods will be added. */
public interface Precache {
    /** How to warm. */
    enum Option {
        /** Asks the origin whatever the TTL says. A changed file's old version stays until the new one is ready. */
        FORCE,
        /** Keeps the files, and follows their changes, until {@link #evict}. */
        PIN
    }

    /** A warm that has been accepted. It goes on whether or not anybody waits, also after a restart. */
    @FunctionalInterface
    interface Warming {
        /** Waits until the warm has finished, for so long at most. */
        WarmReport await(Duration patience) throws IOException;
    }

    /**
     * Lists files and trees, reserves space for all of them, and queues them. If the same warm is under way, joins it.
     *
     * @throws LarderException {@code NO_SPACE} if they do not fit; nothing has been evicted or queued then
     */
    Warming warm(List<String> paths, Set<Option> options) throws IOException;

    PathReport info(String path) throws IOException;

    /** Empty unless the file's current version is ready. */
    Optional<FileChecksums> checksums(String path) throws IOException;

    /**
     * A file's extended attributes, by their full names.
     *
     * @param ask whether to ask the origin if its checksums and metadata are not known yet
     */
    Map<String, String> extendedAttributes(String path, boolean ask) throws IOException;

    /** Cancels the jobs at and below a path, unpins, and drops the clean data. Never asks the origin. */
    Tally evict(String path) throws IOException;

    /** Checks every cached byte and drops what is damaged. */
    Tally verify(Watcher<Tally> watcher) throws IOException;
}
