package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArrayList;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** An origin of names alone, which notes its requests. */
final class MemoryTree implements Origin {
    static final Attributes FILE = Attributes.file(1, 1, Version.ofEtag("v"));

    final List<String> requests = new CopyOnWriteArrayList<>();
    volatile boolean flat;
    volatile boolean down;
    volatile boolean deniesAll;

    private final Map<ObjectPath, Map<String, Kind>> directories = new ConcurrentHashMap<>();

    MemoryTree() {
        directories.put(ObjectPath.ROOT, new TreeMap<>());
    }

    /** Adds a file with the directories above it. */
    ObjectPath add(String text) throws LarderException {
        ObjectPath file = ObjectPath.of(text);
        Kind kind = Kind.FILE;
        for (ObjectPath path = file; !path.isRoot(); path = path.parent()) {
            directories.computeIfAbsent(path.parent(), key -> new TreeMap<>()).put(path.name(), kind);
            kind = Kind.DIRECTORY;
        }
        return file;
    }

    List<ObjectPath> subdirectories(ObjectPath directory) {
        return directories.get(directory).keySet().stream()
                .map(directory::child)
                .filter(directories::containsKey)
                .toList();
    }

    @Override
    public String url(ObjectPath path) {
        return "memory:" + path;
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        request("stat", path);
        if (directories.containsKey(path)) {
            return Attributes.directory(0);
        }
        if (!directories.getOrDefault(path.parent(), Map.of()).containsKey(path.name())) {
            throw new LarderException(Reason.NOT_FOUND, path + " is not there");
        }
        return FILE;
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        request("list", directory);
        send(directory, sink);
    }

    @Override
    public boolean listsEveryName() {
        return true;
    }

    @Override
    public boolean listsTrees() {
        return flat;
    }

    @Override
    public void listTree(ObjectPath directory, TreeSink sink) throws IOException {
        request("tree", directory);
        sendTree(directory, sink);
    }

    private void sendTree(ObjectPath directory, TreeSink sink) throws IOException {
        send(directory, sink.entriesOf(directory));
        for (ObjectPath below : subdirectories(directory)) {
            sendTree(below, sink);
        }
        sink.complete(directory);
    }

    private void send(ObjectPath directory, ListingSink sink) throws IOException {
        for (Map.Entry<String, Kind> entry : directories.get(directory).entrySet()) {
            Kind kind = entry.getValue();
            sink.accept(entry.getKey(), kind, kind == Kind.FILE ? FILE : Attributes.directory(0));
        }
    }

    private void request(String kind, ObjectPath path) throws LarderException {
        if (down) {
            throw new LarderException(Reason.UNREACHABLE, "down");
        }
        if (deniesAll) {
            throw new LarderException(Reason.NOT_FOUND, "no such route");
        }
        requests.add(kind + " " + path);
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) {
        throw new AssertionError("the inode cache reads no bytes");
    }

    @Override
    public void close() {}
}
