package org.larderfs.daemon.fuse;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;

/**
 * What the next daemon must know of the kernel's view: nodes, their names, and handles. Each is recorded before the
 * kernel hears of it, so the record never lacks what the kernel has. A kill can leave a lookup too many, which costs
 * one node's memory. Without a log, as on a mount that nobody holds, nothing is recorded.
 */
final class SavedState {
    static final SavedState NONE = new SavedState(null);

    // The top bits of a key.
    private static final int ROW = 1;
    private static final int CONTENT = 2;
    private static final int FILE = 3;
    private static final int DIRECTORY = 4;
    private static final int BEGUN = 5;
    private static final int ABSENT = 6;
    private static final int ID_BITS = 60;
    private static final long ID_MASK = (1L << ID_BITS) - 1;

    /** A node's place in the table. */
    record SavedRow(long id, long number, long lookups, long fileId, boolean holdsNumber, List<Name> names) {}

    /**
     * What a node's content is.
     *
     * @param unsynced whether programs have changed it since it was last durable
     * @param token by which the cache gives a deleted file back after an orderly restart, or 0
     */
    record SavedContent(Attributes attributes, boolean displaced, boolean unsynced, long token) {}

    /** @param path where the file was when it was opened */
    record SavedFile(long handle, long nodeId, boolean writes, String path) {}

    /** @param entries the listing that it is reading; kept only for an orderly restart */
    record SavedDirectory(
            long handle, long nodeId, @Nullable List<DirectoryEntry> entries) {}

    /** All the records. {@code begun} has the requests for changes that had been started and not answered. */
    record Recorded(
            List<SavedRow> rows,
            Map<Long, SavedContent> contents,
            List<SavedFile> files,
            List<SavedDirectory> directories,
            Set<Long> begun,
            List<Name> absent) {}

    private final @Nullable StateLog log;

    SavedState(@Nullable StateLog log) {
        this.log = log;
    }

    boolean isKept() {
        return log != null;
    }

    void put(SavedRow row) {
        put(ROW, row.id(), out -> {
            out.putLong(row.number())
                    .putLong(row.lookups())
                    .putLong(row.fileId())
                    .putFlag(row.holdsNumber());
            row.names().forEach(name -> out.putLong(name.directory()).putText(name.text()));
        });
    }

    void put(long nodeId, SavedContent content) {
        put(
                CONTENT,
                nodeId,
                out -> out.putFlag(content.displaced())
                        .putFlag(content.unsynced())
                        .putLong(content.token())
                        .putAttributes(content.attributes()));
    }

    void removeNode(long id) {
        remove(ROW, id);
        remove(CONTENT, id);
    }

    void put(SavedFile file) {
        put(
                FILE,
                file.handle(),
                out -> out.putLong(file.nodeId()).putFlag(file.writes()).putText(file.path()));
    }

    void removeFile(long handle) {
        remove(FILE, handle);
    }

    void put(SavedDirectory directory) {
        List<DirectoryEntry> entries = directory.entries();
        put(DIRECTORY, directory.handle(), out -> {
            out.putLong(directory.nodeId()).putFlag(entries != null);
            if (entries != null) {
                entries.forEach(entry -> out.putText(entry.name()).putKind(entry.kind()));
            }
        });
    }

    void removeDirectory(long handle) {
        remove(DIRECTORY, handle);
    }

    void begin(long request) {
        put(BEGUN, request, out -> {});
    }

    void end(long request) {
        remove(BEGUN, request);
    }

    void putAbsent(Name name) {
        put(ABSENT, idOf(name), out -> out.putLong(name.directory()).putText(name.text()));
    }

    void removeAbsent(Name name) {
        remove(ABSENT, idOf(name));
    }

    /** A kill leaves all of these records or none. */
    void together(Runnable puts) {
        if (log != null) {
            log.together(puts);
        } else {
            puts.run();
        }
    }

    /** Reads the records, and makes this process the one that writes them. */
    Recorded load() {
        Recorded all = new Recorded(
                new ArrayList<>(),
                new HashMap<>(),
                new ArrayList<>(),
                new ArrayList<>(),
                new HashSet<>(),
                new ArrayList<>());
        if (log != null) {
            log.load().forEach((key, value) -> read((int) (key >>> ID_BITS), key & ID_MASK, Decoder.of(value), all));
        }
        return all;
    }

    private static void read(int kind, long id, Decoder in, Recorded all) {
        switch (kind) {
            case ROW ->
                all.rows().add(new SavedRow(id, in.getLong(), in.getLong(), in.getLong(), in.getFlag(), names(in)));
            case CONTENT -> {
                boolean displaced = in.getFlag();
                boolean unsynced = in.getFlag();
                long token = in.getLong();
                all.contents().put(id, new SavedContent(in.getAttributes(), displaced, unsynced, token));
            }
            case FILE -> all.files().add(new SavedFile(id, in.getLong(), in.getFlag(), in.getText()));
            case DIRECTORY ->
                all.directories().add(new SavedDirectory(id, in.getLong(), in.getFlag() ? entries(in) : null));
            case BEGUN -> all.begun().add(id);
            case ABSENT -> all.absent().addAll(names(in));
            default -> throw new IllegalStateException("the mount's saved state has a record of kind " + kind);
        }
    }

    private static List<Name> names(Decoder in) {
        List<Name> names = new ArrayList<>(1);
        while (in.hasMore()) {
            names.add(new Name(in.getLong(), in.getText()));
        }
        return names;
    }

    private static List<DirectoryEntry> entries(Decoder in) {
        List<DirectoryEntry> entries = new ArrayList<>();
        while (in.hasMore()) {
            entries.add(new DirectoryEntry(in.getText(), in.getKind()));
        }
        return entries;
    }

    private static long idOf(Name name) {
        return Hashes.mix(name.directory(), name.text().hashCode());
    }

    private void put(int kind, long id, Consumer<Encoder> fields) {
        if (log != null) {
            Encoder out = new Encoder();
            fields.accept(out);
            log.put(key(kind, id), out.toBytes());
        }
    }

    private void remove(int kind, long id) {
        if (log != null) {
            log.put(key(kind, id), null);
        }
    }

    private static long key(int kind, long id) {
        return (long) kind << ID_BITS | (id & ID_MASK);
    }
}
