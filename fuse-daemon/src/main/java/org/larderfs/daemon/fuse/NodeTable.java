package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeNumbers;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;

/**
 * The inodes that the kernel holds, and their names. A node lives from its first lookup until the kernel has forgotten
 * every lookup, and keeps its id through renames and after its deletion. A path is worked out from the names whenever
 * it is needed. Reads and writes never come here.
 */
final class NodeTable {
    static final long ROOT_ID = 1;

    private static final class Row {
        private final Node node;

        /** Empty for the root and for a node that is deleted or replaced. Only a hard link has several. */
        private final List<Name> names = new ArrayList<>(1);

        private long lookups;
        private int children;

        Row(Node node) {
            this.node = node;
        }
    }

    private final InodeNumbers numbers;
    private final Clock clock;
    private final Node root;

    /** The least recently used first. */
    @GuardedBy("this")
    private final Map<Long, Row> byId = new LinkedHashMap<>(1024, 0.75f, true);

    @GuardedBy("this")
    private final Map<Name, Row> byName = new HashMap<>();

    /** Nodes that have no name but that programs can still see, by number. No other file gets that number meanwhile. */
    @GuardedBy("this")
    private final Map<Long, Row> nameless = new HashMap<>();

    @GuardedBy("this")
    private long nextId = ROOT_ID + 1;

    NodeTable(InodeNumbers numbers, Clock clock) {
        this.numbers = numbers;
        this.clock = clock;
        root = new Node(ROOT_ID, InodeNumbers.ROOT, Attributes.directory(0), clock.nanos());
        byId.put(ROOT_ID, new Row(root));
    }

    synchronized int size() {
        return byId.size();
    }

    synchronized Node get(long id) throws Refusal {
        return row(id).node;
    }

    @GuardedBy("this")
    private Row row(long id) throws Refusal {
        Row row = byId.get(id);
        if (row == null) {
            throw Refusal.stale();
        }
        return row;
    }

    synchronized @Nullable Node at(Name name) {
        Row row = byName.get(name);
        return row == null ? null : row.node;
    }

    synchronized @Nullable Node at(String path) {
        Node node = root;
        for (String text : path.isEmpty() ? new String[0] : path.split("/", -1)) {
            node = at(new Name(node.id(), text));
            if (node == null) {
                break;
            }
        }
        return node;
    }

    /** Null if the node, or a directory above it, has no name. */
    synchronized @Nullable String pathOf(long id) {
        if (id == ROOT_ID) {
            return "";
        }
        for (Name name : namesOf(id)) {
            String path = pathOf(name);
            if (path != null) {
                return path;
            }
        }
        return null;
    }

    synchronized @Nullable String pathOf(Name name) {
        String directory = pathOf(name.directory());
        return directory == null ? null : join(directory, name.text());
    }

    static String join(String directory, String name) {
        return directory.isEmpty() ? name : directory + "/" + name;
    }

    synchronized List<Name> namesOf(long id) {
        Row row = byId.get(id);
        return row == null ? List.of() : List.copyOf(row.names);
    }

    synchronized boolean isDeleted(Node node) {
        return node != root && namesOf(node.id()).isEmpty();
    }

    /** The number that a lookup of this name would show. */
    synchronized long numberOf(Name name) throws Refusal {
        Node node = at(name);
        return node != null ? node.number() : numbers.of(get(name.directory()).number(), name.text(), this::isHeld);
    }

    private synchronized boolean isHeld(long number) {
        return nameless.containsKey(number);
    }

    /** Counts one more lookup of a node. Returns false if the name has stopped meaning it. */
    synchronized boolean lookUpAgain(Name name, Node node) {
        if (at(name) != node) {
            return false;
        }
        Row row = byId.get(node.id());
        if (row != null) {
            row.lookups++;
        }
        return row != null;
    }

    /** Gives a name a new node, with one lookup. Null if the name has stopped meaning the node that it replaces. */
    synchronized @Nullable Node add(Name name, @Nullable Node replaced, Attributes attributes) throws Refusal {
        if (at(name) != replaced) {
            return null;
        }
        // A version that nobody has open passes its number on, so that cp(1) sees one file in its stat and its open.
        unlink(name, replaced != null && (replaced.isOpen() || replaced.isDirectory()));
        Row row = new Row(new Node(nextId++, numberOf(name), attributes, clock.nanos()));
        row.lookups = 1;
        byId.put(row.node.id(), row);
        link(name, row);
        return row.node;
    }

    /** The name no longer exists. */
    synchronized void remove(Name name) throws Refusal {
        unlink(name, true);
        numbers.removed(get(name.directory()).number(), name.text());
    }

    synchronized void rename(Name from, Name to) throws Refusal {
        Row moved = byName.get(from);
        if (moved != null && moved == byName.get(to)) {
            return;
        }
        numbers.renamed(
                numberOf(from),
                get(from.directory()).number(),
                from.text(),
                get(to.directory()).number(),
                to.text());
        unlink(to, true);
        if (moved != null) {
            link(to, moved);
            unlink(from, false);
        }
    }

    synchronized void forget(long id, long lookups) {
        Row row = byId.get(id);
        if (row == null || id == ROOT_ID) {
            return;
        }
        row.lookups -= lookups;
        if (row.lookups <= 0) {
            List.copyOf(row.names).forEach(name -> unlink(name, false));
            nameless.remove(row.node.number(), row);
            byId.remove(id);
        }
    }

    @GuardedBy("this")
    private void link(Name name, Row row) {
        byName.put(name, row);
        row.names.add(name);
        countChild(name, 1);
    }

    @GuardedBy("this")
    private void unlink(Name name, boolean keepsNumber) {
        Row row = byName.remove(name);
        if (row != null) {
            row.names.remove(name);
            countChild(name, -1);
            if (row.names.isEmpty() && keepsNumber) {
                nameless.put(row.node.number(), row);
            }
        }
    }

    @GuardedBy("this")
    private void countChild(Name name, int change) {
        Row directory = byId.get(name.directory());
        if (directory != null) {
            directory.children += change;
        }
    }

    /** A node and all those below it, each directory before its entries. */
    synchronized List<Node> tree(Node top) {
        Map<Long, List<Node>> children = new HashMap<>();
        if (top.isDirectory()) {
            byName.forEach((name, row) -> children.computeIfAbsent(name.directory(), id -> new ArrayList<>())
                    .add(row.node));
        }
        List<Node> nodes = new ArrayList<>(List.of(top));
        for (int i = 0; i < nodes.size(); i++) {
            nodes.addAll(children.getOrDefault(nodes.get(i).id(), List.of()));
        }
        return nodes;
    }

    /**
     * The least recently used nodes beyond {@code countMax} that are not open and have none below them. They then count
     * as used, so that those which the kernel cannot let go do not come up again at once.
     */
    synchronized List<Node> surplus(int countMax, Predicate<Node> eligible) {
        List<Node> nodes = byId.values().stream()
                .filter(row -> row.children == 0 && !row.names.isEmpty() && !row.node.isOpen())
                .map(row -> row.node)
                .filter(eligible)
                .limit(Math.max(0, byId.size() - countMax))
                .toList();
        nodes.forEach(node -> byId.get(node.id()));
        return nodes;
    }
}
