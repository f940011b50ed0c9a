package org.larderfs.daemon.fuse;

import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.larderfs.daemon.fuse.Node.Link;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * The inodes that the kernel holds, by libfuse's ids. A node lives from its first lookup until the kernel forgets it.
 * Reads never come here. Lock order: a node's renewal, this, the node.
 */
final class Nodes {
    private static final long ROOT_ID = 1;

    /** The least recently used first. */
    private final Map<Long, Node> byId = new LinkedHashMap<>(1024, 0.75f, true);

    /** A renamed or unlinked node keeps its inode number, which its old name must not get again meanwhile. */
    private final Map<Long, Node> byNumber = new HashMap<>();

    private final Node root = new Node(ROOT_ID, 1, Attributes.directory(0));

    Node root() {
        return root;
    }

    synchronized Node get(long id) {
        return id == ROOT_ID ? root : Objects.requireNonNull(byId.get(id), "an unknown node");
    }

    /** Counts one lookup. The attributes are taken only by a node that is new. */
    synchronized Node enter(long id, Link link, Attributes attributes) {
        Node node = byId.get(id);
        if (node == null) {
            long number = inodeNumber(link.parent(), link.name());
            while (byNumber.containsKey(number)) {
                number++;
            }
            node = new Node(id, number, attributes);
            byId.put(id, node);
            byNumber.put(number, node);
        }
        node.link = link;
        node.lookups++;
        return node;
    }

    synchronized void forget(long id, long lookups) {
        Node node = byId.get(id);
        if (node != null) {
            node.lookups -= lookups;
            if (node.lookups <= 0) {
                byId.remove(id);
                releaseNumber(node);
            }
        }
    }

    /** Lets the next version have the same number, so that cp(1) sees no replacement between its stat and its open. */
    synchronized void releaseNumber(Node node) {
        byNumber.remove(node.inodeNumber, node);
    }

    /** The names beyond {@code countMax} that the kernel could best do without. */
    synchronized List<Link> surplus(int countMax) {
        // The kernel cannot drop a directory without breaking getcwd(3) for whoever is in it.
        return byId.values().stream()
                .filter(node -> node.attributes().kind() != Kind.DIRECTORY && !node.isOpen())
                .map(node -> Objects.requireNonNull(node.link))
                .filter(link -> link.parent().isQuiet())
                .limit(Math.max(0, byId.size() - countMax))
                .toList();
    }

    /** A hash of the path (FNV-1a), so that a file has the same number after a remount. */
    static long inodeNumber(Node parent, byte[] name) {
        long hash = Long.rotateLeft(parent.inodeNumber * 0x9E3779B97F4A7C15L, 31);
        for (byte b : name) {
            hash = (hash ^ (b & 0xFF)) * 0x100000001B3L;
        }
        return Math.max(2, hash & Long.MAX_VALUE);
    }
}
