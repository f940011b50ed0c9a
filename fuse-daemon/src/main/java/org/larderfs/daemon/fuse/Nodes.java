package org.larderfs.daemon.fuse;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.larderfs.daemon.fuse.Node.Link;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * The inodes that the kernel holds. A node lives from its first lookup until the kernel forgets it, and has its name
 * until another version takes it. Reads never come here. Lock order: this, then a node.
 */
final class Nodes {
    private static final long QUIET_NANOS = 1_000_000_000;

    private final Slots<Node> byId = new Slots<>();

    /** The least recently looked up first. */
    private final Map<Link, Node> byName = new LinkedHashMap<>(1024, 0.75f, true);

    /** Inode numbers that a rename took to another name, and that the old name must not get again. */
    private final Set<Long> movedNumbers = new HashSet<>();

    private final Node root = byId.add(id -> new Node(id, 0, 1, null, Attributes.directory(0)));
    private long generation;

    Node root() {
        return root;
    }

    Node get(long id) {
        return byId.get(id);
    }

    String path(Node node) {
        Deque<String> names = new ArrayDeque<>();
        for (Link link = node.link; link != null; link = link.parent().link) {
            names.addFirst(link.name());
        }
        return String.join("/", names);
    }

    String path(Node parent, String name) {
        parent.searchedNanos = System.nanoTime();
        return parent == root ? name : path(parent) + "/" + name;
    }

    /** Answers a request with the node that has this name and these attributes. */
    void replyEntry(Request request, Node parent, String name, Attributes attributes) {
        Node node = lookUp(parent, name, attributes);
        if (!request.replyEntry(node)) {
            forget(node, 1);
        }
    }

    /** Counts one lookup. Another version than the kernel knows under this name gets a new node. */
    synchronized Node lookUp(Node parent, String name, Attributes attributes) {
        Link link = new Link(parent, name);
        Node node = byName.get(link);
        if (node == null || !node.update(attributes)) {
            long number = inodeNumber(parent, name);
            while (movedNumbers.contains(number)) {
                number++;
            }
            long inodeNumber = number;
            node = byId.add(id -> new Node(id, ++generation, inodeNumber, link, attributes));
            byName.put(link, node);
        }
        node.lookups++;
        return node;
    }

    synchronized void forget(Node node, long lookups) {
        node.lookups -= lookups;
        if (node.lookups <= 0 && node != root) {
            byName.remove(node.link, node);
            movedNumbers.remove(node.inodeNumber);
            byId.remove(node.id);
        }
    }

    /** The name is gone; its node lives on for those who have it open. */
    synchronized void unlink(Node parent, String name) {
        byName.remove(new Link(parent, name));
    }

    synchronized void rename(Node parent, String name, Node newParent, String newName) {
        Link target = new Link(newParent, newName);
        Node node = byName.remove(new Link(parent, name));
        byName.remove(target);
        if (node != null) {
            node.link = target;
            byName.put(target, node);
            movedNumbers.add(node.inodeNumber);
        }
    }

    /** The names beyond {@code countMax} that the kernel could best do without. */
    synchronized List<Link> surplus(int countMax) {
        // The kernel cannot drop a directory without breaking getcwd(3) for whoever is in it.
        return byName.entrySet().stream()
                .filter(entry -> entry.getValue().attributes().kind() != Kind.DIRECTORY
                        && !entry.getValue().isOpen()
                        && isQuiet(entry.getKey().parent()))
                .limit(Math.max(0, byName.size() - countMax))
                .map(Map.Entry::getKey)
                .toList();
    }

    static boolean isQuiet(Node directory) {
        return System.nanoTime() - directory.searchedNanos > QUIET_NANOS;
    }

    /** A hash of the path (FNV-1a), so that a file has the same number after a remount. */
    static long inodeNumber(Node parent, String name) {
        long hash = Long.rotateLeft(parent.inodeNumber * 0x9E3779B97F4A7C15L, 31);
        for (int i = 0; i < name.length(); i++) {
            hash = (hash ^ name.charAt(i)) * 0x100000001B3L;
        }
        return Math.max(2, hash & Long.MAX_VALUE);
    }
}
