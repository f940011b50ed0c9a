package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.model.Attributes;
import ru.serce.jnrfuse.ErrorCodes;

/** An inode that the kernel holds: a directory, a link, or one version of a file. */
final class Node {
    /** A name in a directory. */
    record Link(Node parent, byte[] name) {}

    /** Something that a program does to a file or a name. */
    interface Change {
        void apply() throws IOException;
    }

    private static final long QUIET_NANOS = 1_000_000_000;

    final long id;
    final long inodeNumber;

    /** Held while a lookup takes this node's name away for a newer version. */
    final Object renewal = new Object();

    /** Where it was last looked up; null for the root. Guarded by {@link Nodes}, like {@link #lookups}. */
    @Nullable
    Link link;

    long lookups;

    private volatile long searchedNanos;
    private Attributes attributes;
    private boolean mayHavePages;
    private final List<LarderFile> descriptors = new ArrayList<>(0);

    Node(long id, long inodeNumber, Attributes attributes) {
        this.id = id;
        this.inodeNumber = inodeNumber;
        this.attributes = attributes;
    }

    /** Notes that the kernel is looking into this directory, and so may hold its lock. */
    void searched() {
        searchedNanos = System.nanoTime();
    }

    boolean isQuiet() {
        return System.nanoTime() - searchedNanos > QUIET_NANOS;
    }

    /** An open file knows of local writes and of uploads, which change its attributes and keep its node. */
    synchronized Attributes attributes() {
        return descriptors.isEmpty() ? attributes : descriptors.get(0).attributes();
    }

    /** Takes newer attributes if what the kernel holds of this node is right for them too. */
    synchronized boolean update(Attributes newer) {
        return isOpenAndCurrent() || take(newer);
    }

    private boolean isOpenAndCurrent() {
        return !descriptors.isEmpty() && descriptors.get(0).isCurrent();
    }

    private boolean take(Attributes newer) {
        attributes = attributes();
        boolean same = newer.kind() == attributes.kind()
                && switch (newer.kind()) {
                    case DIRECTORY -> true;
                    case SYMLINK -> newer.linkTarget().equals(attributes.linkTarget());
                    case FILE ->
                        mayHavePages ? newer.sameContent(attributes) : newer.sizeBytes() == attributes.sizeBytes();
                };
        if (same) {
            attributes = newer;
        }
        return same;
    }

    /** Counts a descriptor of that version, unless this node is another. */
    synchronized boolean open(LarderFile file) {
        if (!(isOpenAndCurrent() && file.isCurrent()) && !take(file.attributes())) {
            return false;
        }
        mayHavePages = true;
        descriptors.add(file);
        return true;
    }

    synchronized void close(LarderFile file) {
        attributes = attributes();
        descriptors.remove(file);
    }

    /** Makes a change by path, if the path still names this node's file. Returns 0 or a negated errno. */
    int change(LarderFile file, Change change) throws IOException {
        if (!open(file)) {
            return -ErrorCodes.ESTALE();
        }
        try {
            change.apply();
            return 0;
        } finally {
            close(file);
        }
    }

    synchronized @Nullable WritableFile writer() {
        for (LarderFile file : descriptors) {
            if (file instanceof WritableFile writable) {
                return writable;
            }
        }
        return null;
    }

    synchronized boolean isOpen() {
        return !descriptors.isEmpty();
    }
}
