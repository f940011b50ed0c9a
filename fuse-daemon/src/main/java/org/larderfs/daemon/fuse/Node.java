package org.larderfs.daemon.fuse;

import org.jspecify.annotations.Nullable;
import org.larderfs.model.Attributes;

/** An inode that the kernel holds: a directory, a link, or one version of a file. */
final class Node {
    /** A name in a directory. */
    record Link(Node parent, String name) {}

    final long id;
    final long generation;
    final long inodeNumber;

    /** Null for the root. A node that has lost its name to another keeps the link, for messages. */
    volatile @Nullable Link link;

    /** When a name was last asked for in this directory. */
    volatile long searchedNanos;

    /** Guarded by {@link Nodes}. */
    long lookups;

    private volatile Attributes attributes;
    private boolean mayHavePages;
    private int descriptors;

    Node(long id, long generation, long inodeNumber, @Nullable Link link, Attributes attributes) {
        this.id = id;
        this.generation = generation;
        this.inodeNumber = inodeNumber;
        this.link = link;
        this.attributes = attributes;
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
