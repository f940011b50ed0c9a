package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.SavedState.Recorded;
import org.larderfs.daemon.fuse.SavedState.SavedContent;
import org.larderfs.daemon.fuse.SavedState.SavedRow;
import org.larderfs.internal.metadata.InodeNumbers;
import org.larderfs.internal.metadata.InodeTimes;
import org.larderfs.internal.metadata.InodeTimes.OtherTimes;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;
import org.larderfs.model.UnixAttributes;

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
        private List<Name> names = List.of();

        private long lookups;
        private int children;

        /** The key in {@link #byFile}; 0 unless the file has had several names. */
        private long fileId;

        Row(Node node) {
            this.node = node;
        }
    }

    private final InodeNumbers numbers;
    private final InodeTimes times;
    private final Clock clock;
    private final SavedState saved;
    private final Node root;

    /** The least recently used first. */
    @GuardedBy("this")
    private final Map<Long, Row> byId = new LinkedHashMap<>(1024, 0.75f, true);

    @GuardedBy("this")
    private final Map<Name, Row> byName = new HashMap<>();

    /** The nodes of files that have, or have had, several names. */
    @GuardedBy("this")
    private final Map<Long, Row> byFile = new HashMap<>();

    /** Nodes that have no name but that programs can still see, by number. No other file gets that number meanwhile. */
    @GuardedBy("this")
    private final Map<Long, Row> nameless = new HashMap<>();

    @GuardedBy("this")
    private long nextId = ROOT_ID + 1;

    NodeTable(InodeNumbers numbers, InodeTimes times, Clock clock, SavedState saved) {
        this.saved = saved;
        this.numbers = numbers;
        this.times = times;
        this.clock = clock;
        root = new Node(ROOT_ID, InodeNumbers.ROOT, Attributes.directory(0), clock.nanos(), saved);
        root.setTimes(times.of(InodeNumbers.ROOT));
        byId.put(ROOT_ID, new Row(root));
    }

    /** Takes up the nodes of an earlier daemon. Comes before any other use. */
    synchronized void restore(Recorded recorded) {
        for (SavedRow before : recorded.rows()) {
            SavedContent content = recorded.contents().get(before.id());
            if (content == null) {
                continue;
            }
            Row row = new Row(new Node(before.id(), before.number(), content.attributes(), clock.nanos(), saved));
            row.node.restore(content);
            row.node.setTimes(times.of(before.number()));
            row.lookups = before.lookups();
            row.names = List.copyOf(before.names());
            for (Name name : row.names) {
                byName.put(name, row);
            }
            if (before.fileId() != 0) {
                index(row, before.fileId());
            }
            if (before.holdsNumber()) {
                nameless.put(before.number(), row);
            }
            byId.put(before.id(), row);
            nextId = Math.max(nextId, before.id() + 1);
        }
        for (Name name : byName.keySet()) {
            countChild(name, 1);
            nextId = Math.max(nextId, name.directory() + 1);
        }
    }

    @GuardedBy("this")
    private void save(Row row) {
        if (saved.isKept()) {
            Node node = row.node;
            boolean holdsNumber = row.names.isEmpty() && nameless.get(node.number()) == row;
            saved.put(new SavedRow(node.id(), node.number(), row.lookups, row.fileId, holdsNumber, row.names));
        }
    }

    synchronized @Nullable Node find(long id) {
        Row row = byId.get(id);
        return row == null ? null : row.node;
    }

    /** The count of nodes or, where hard links make that more, of names. Each costs memory. */
    synchronized int size() {
        return Math.max(byId.size(), byName.size());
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
        return row == null ? List.of() : row.names;
    }

    synchronized boolean isDeleted(Node node) {
        return node != root && namesOf(node.id()).isEmpty();
    }

    /** The number that a lookup of this name would show. */
    synchronized long numberOf(Name name) throws Refusal {
        Node node = at(name);
        return node != null ? node.number() : numbers.of(get(name.directory()).number(), name.text(), this::isHeld);
    }

    /** As {@link #numberOf(Name)}, for a name whose file is known. */
    synchronized long numberOf(Name name, UnixAttributes file) throws Refusal {
        return file.isLinked() && at(name) == null ? numbers.ofLinked(file.fileId()) : numberOf(name);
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
            save(row);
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
        Row row = new Row(new Node(nextId++, numberOf(name, attributes.unix()), attributes, clock.nanos(), saved));
        saved.put(row.node.id(), new SavedContent(attributes, false, false, 0));
        row.node.setTimes(times.of(row.node.number()));
        row.lookups = 1;
        if (attributes.unix().isLinked()) {
            index(row, attributes.unix().fileId());
        }
        byId.put(row.node.id(), row);
        link(name, row);
        return row.node;
    }

    /** The node that another name of this file has. */
    synchronized @Nullable Node ofFile(UnixAttributes file) {
        Row row = byFile.isEmpty() ? null : byFile.get(file.fileId());
        return row == null ? null : row.node;
    }

    /** Gives a node one more name, and counts a lookup. Returns false if the kernel has forgotten the node. */
    synchronized boolean addName(Name name, Node node) {
        Row row = byId.get(node.id());
        if (row == null) {
            return false;
        }
        if (at(name) != node) {
            unlink(name, true);
            link(name, row);
            nameless.remove(node.number(), row);
        }
        row.lookups++;
        save(row);
        return true;
    }

    /** A file's count of names has changed. Its number now hangs on its id or, with one name left, on that name. */
    synchronized void keepNumber(Node node, UnixAttributes file) throws Refusal {
        Row row = row(node.id());
        if (file.isLinked()) {
            index(row, file.fileId());
            numbers.linked(file.fileId(), node.number());
        } else if (row.names.size() == 1) {
            Name name = row.names.get(0);
            long directory = get(name.directory()).number();
            numbers.unlinked(file.fileId());
            numbers.renamed(node.number(), directory, name.text(), directory, name.text());
        }
    }

    /** An upload has given a file with several names another id. */
    synchronized void reidentify(UnixAttributes before, UnixAttributes now) {
        Row row = byFile.get(before.fileId());
        long number = row != null ? row.node.number() : numbers.ofLinked(before.fileId());
        numbers.unlinked(before.fileId());
        if (now.isLinked()) {
            numbers.linked(now.fileId(), number);
        }
        if (row != null) {
            index(row, now.fileId());
        }
    }

    @GuardedBy("this")
    private void index(Row row, long fileId) {
        byFile.remove(row.fileId, row);
        row.fileId = fileId;
        byFile.put(fileId, row);
    }

    /** Moves a node's change time to now, and sets its access time. */
    synchronized void touch(Node node, OptionalLong atimeNanos) {
        node.setTimes(new OtherTimes(clock.epochNanos(), atimeNanos));
        if (!isDeleted(node)) {
            times.set(node.number(), node.times());
        }
    }

    /** A new file has none of the times of an earlier one with its number. */
    synchronized void clearTimes(Node node) {
        node.setTimes(OtherTimes.NONE);
        times.remove(node.number());
    }

    /** Deletes a name. The times stay for a file that may have others. */
    @GuardedBy("this")
    private void drop(Name name) {
        Row row = byName.get(name);
        unlink(name, true);
        if (row != null && row.fileId == 0) {
            times.remove(row.node.number());
        }
    }

    /** The name no longer exists. */
    synchronized void remove(Name name) throws Refusal {
        drop(name);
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
        saved.together(() -> move(moved, from, to));
        if (moved != null) {
            touch(moved.node, moved.node.times().accessedNanos());
        }
    }

    private synchronized void move(@Nullable Row moved, Name from, Name to) {
        drop(to);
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
            for (Name name : row.names) {
                byName.remove(name);
                countChild(name, -1);
            }
            nameless.remove(row.node.number(), row);
            byFile.remove(row.fileId, row);
            byId.remove(id);
            saved.removeNode(id);
        } else {
            save(row);
        }
    }

    @GuardedBy("this")
    private void link(Name name, Row row) {
        byName.put(name, row);
        row.names = row.names.isEmpty()
                ? List.of(name)
                : Stream.concat(row.names.stream(), Stream.of(name)).toList();
        save(row);
        countChild(name, 1);
    }

    @GuardedBy("this")
    private void unlink(Name name, boolean keepsNumber) {
        Row row = byName.remove(name);
        if (row != null) {
            row.names = row.names.stream().filter(other -> !other.equals(name)).toList();
            countChild(name, -1);
            if (row.names.isEmpty() && keepsNumber) {
                nameless.put(row.node.number(), row);
            }
            save(row);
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
    synchronized List<Node> surplus(int countMax) {
        List<Node> nodes = new ArrayList<>();
        int excess = size() - countMax;
        for (Iterator<Row> rows = byId.values().iterator(); excess > 0 && rows.hasNext(); ) {
            Row row = rows.next();
            if (row.children == 0 && !row.names.isEmpty() && !row.node.isOpen()) {
                nodes.add(row.node);
                excess -= row.names.size();
            }
        }
        nodes.forEach(node -> byId.get(node.id()));
        return nodes;
    }
}
