package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.SavedState.SavedDirectory;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/**
 * The open directories, and the listings that the kernel has cached.
 *
 * <p>The kernel keeps a listing until an open tells it not to, and has no timeout for it. So an open keeps it only
 * while it is believed, and a directory that stays open has it taken away when that time is over. A program that reads
 * from the kernel's copy can be sent back to us at any position, so we keep that listing too, and each position says
 * which listing it is in. No name is then skipped or repeated, whatever happens to the directory meanwhile.
 */
final class KernelListings {
    private static final int ENTRIES_MAX = 300_000;

    /** A directory's entries at one moment, sorted by name. Equal entries have equal fingerprints. */
    record DirectorySnapshot(List<DirectoryEntry> entries, int fingerprint, long believedUntilNanos) {
        static DirectorySnapshot of(List<DirectoryEntry> entries, long believedUntilNanos) {
            int hash = 0;
            for (DirectoryEntry entry : entries) {
                hash = hash * 0x01000193 + entry.name().hashCode();
            }
            return new DirectorySnapshot(entries, hash & Integer.MAX_VALUE, believedUntilNanos);
        }

        /** Negative if the name is not there, as from a binary search. */
        int indexOf(String name) {
            return Collections.binarySearch(
                    entries, new DirectoryEntry(name, Kind.FILE), Comparator.comparing(DirectoryEntry::name));
        }

        private int weight() {
            return 4 + entries.size();
        }
    }

    private static final class OpenDirectory {
        private final long nodeId;
        private @Nullable DirectorySnapshot snapshot;

        /** What another descriptor has since put into the kernel's copy, which this one can read without telling us. */
        private @Nullable DirectorySnapshot offered;

        /** Whether this descriptor may have filled or kept the kernel's copy since that was last taken away. */
        private boolean mayBeCached;

        OpenDirectory(long nodeId) {
            this.nodeId = nodeId;
        }
    }

    private final Clock clock;
    private final SavedState saved;

    @GuardedBy("this")
    private final Map<Long, OpenDirectory> open = new HashMap<>();

    /** By node id, the least recently used first. */
    @GuardedBy("this")
    private final Map<Long, DirectorySnapshot> cached = new LinkedHashMap<>(64, 0.75f, true);

    @GuardedBy("this")
    private long cachedWeight;

    KernelListings(Clock clock, SavedState saved) {
        this.saved = saved;
        this.clock = clock;
    }

    /** Returns whether the kernel may keep the listing that it has. */
    synchronized boolean open(long handle, long nodeId) {
        OpenDirectory directory = new OpenDirectory(nodeId);
        directory.snapshot = believed(nodeId);
        directory.mayBeCached = directory.snapshot != null;
        open.put(handle, directory);
        saved.put(new SavedDirectory(handle, nodeId, null));
        return directory.mayBeCached;
    }

    /** Saves the listings that are being read. Doing so at each open would slow it down. */
    synchronized void prepareHandover() {
        for (Map.Entry<Long, OpenDirectory> directory : open.entrySet()) {
            DirectorySnapshot snapshot = directory.getValue().snapshot;
            if (snapshot != null) {
                saved.put(new SavedDirectory(directory.getKey(), directory.getValue().nodeId, snapshot.entries()));
            }
        }
    }

    /** Takes up a directory that was opened under an earlier daemon. */
    synchronized void restore(SavedDirectory before) {
        OpenDirectory directory = new OpenDirectory(before.nodeId());
        List<DirectoryEntry> entries = before.entries();
        directory.snapshot = entries == null ? null : DirectorySnapshot.of(entries, clock.nanos());
        directory.mayBeCached = true;
        open.put(before.handle(), directory);
    }

    synchronized void close(long handle) {
        open.remove(handle);
        saved.removeDirectory(handle);
    }

    /** A descriptor starts to read this listing. */
    synchronized void begin(long handle, long nodeId, DirectorySnapshot snapshot) {
        use(handle, snapshot);
        drop(nodeId);
        for (OpenDirectory other : open.values()) {
            if (other.nodeId == nodeId) {
                other.offered = snapshot;
                other.mayBeCached = true;
            }
        }
        // Another descriptor that is still reading an older listing may be the one that fills the kernel's copy.
        boolean alone = open.values().stream()
                .noneMatch(other -> other.nodeId == nodeId
                        && other.snapshot != null
                        && other.snapshot.fingerprint() != snapshot.fingerprint());
        if (alone) {
            cached.put(nodeId, snapshot);
            cachedWeight += snapshot.weight();
            Iterator<DirectorySnapshot> oldest = cached.values().iterator();
            while (cachedWeight > ENTRIES_MAX && cached.size() > 1) {
                cachedWeight -= oldest.next().weight();
                oldest.remove();
            }
        }
    }

    /** The listing in which a descriptor goes on reading, if it is still known. */
    synchronized @Nullable DirectorySnapshot resume(long handle, long nodeId, int fingerprint) {
        OpenDirectory own = open.get(handle);
        DirectorySnapshot found = own == null ? null : own.snapshot;
        if (found == null || found.fingerprint() != fingerprint) {
            List<@Nullable DirectorySnapshot> others = new ArrayList<>();
            others.add(cached.get(nodeId));
            others.add(own == null ? null : own.offered);
            open.values().stream().filter(other -> other.nodeId == nodeId).forEach(other -> others.add(other.snapshot));
            found = null;
            for (DirectorySnapshot other : others) {
                found = other != null && other.fingerprint() == fingerprint ? other : found;
            }
        }
        if (found != null) {
            use(handle, found);
        }
        return found;
    }

    synchronized void use(long handle, DirectorySnapshot snapshot) {
        OpenDirectory directory = open.get(handle);
        if (directory != null) {
            directory.snapshot = snapshot;
            directory.mayBeCached = true;
        }
    }

    /** A descriptor has read to the end, which completes the kernel's copy. */
    synchronized void mayHaveFilled(long handle) {
        OpenDirectory directory = open.get(handle);
        if (directory != null) {
            directory.mayBeCached = true;
        }
    }

    /** The kernel's copy of a listing is not to be used again. */
    synchronized void drop(long nodeId) {
        DirectorySnapshot snapshot = cached.remove(nodeId);
        if (snapshot != null) {
            cachedWeight -= snapshot.weight();
        }
    }

    /** Drops the listing unless it agrees about this name. */
    synchronized void check(Name name, boolean exists) {
        DirectorySnapshot snapshot = cached.get(name.directory());
        if (snapshot != null && (snapshot.indexOf(name.text()) >= 0) != exists) {
            drop(name.directory());
        }
    }

    /** The open directories from which the caller must take the kernel's copy. Each is returned once. */
    synchronized List<Long> takeExpired() {
        List<Long> nodeIds = new ArrayList<>();
        for (OpenDirectory directory : open.values()) {
            if (directory.mayBeCached && believed(directory.nodeId) == null) {
                directory.mayBeCached = false;
                nodeIds.add(directory.nodeId);
            }
        }
        return nodeIds;
    }

    @GuardedBy("this")
    private @Nullable DirectorySnapshot believed(long nodeId) {
        DirectorySnapshot snapshot = cached.get(nodeId);
        return snapshot != null && snapshot.believedUntilNanos() - clock.nanos() > 0 ? snapshot : null;
    }
}
