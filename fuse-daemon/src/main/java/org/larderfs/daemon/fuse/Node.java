package org.larderfs.daemon.fuse;

import org.jspecify.annotations.Nullable;
import org.larderfs.model.Attributes;

/** An inode that the kernel holds: a directory, a link, or one version of a file. */
final class Node {
    /** A name in a directory. */
    record Link(Node parent, byte[] name) {}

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
    private volatile Attributes attributes;
    private boolean mayHavePages;
    private int descriptors;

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

    Attributes attributes() {
        return attributes;
    }

    /** Takes newer attributes if what the kernel holds of this node is right for them too. */
    synchronized boolean update(Attributes newer) {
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
    synchronized boolean open(Attributes version) {
        if (!update(version)) {
            return false;
        }
        mayHavePages = true;
        descriptors++;
        return true;
    }

    synchronized void close() {
        descriptors--;
    }

    synchronized boolean isOpen() {
        return descriptors > 0;
    }
}
