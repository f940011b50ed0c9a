package org.larderfs.internal.draft;

import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * Finds drafts by path. A draft is at its path while it is the file there, or hides the origin's because it was deleted.
 * The index follows each change of a draft by itself, and takes no lock.
 */
public final class DraftIndex {
    /** Bounds the memory of files that take no space in a volume. */
    public static final int COUNT_MAX = 200_000;

    /** Stands for the slash in keys. It sorts before every other character, which keeps a tree's keys together. */
    private static final char SEPARATOR = '\0';

    private final ConcurrentSkipListMap<String, Draft> byPath = new ConcurrentSkipListMap<>();
    private final Map<Long, Draft> byId = new ConcurrentHashMap<>();
    private final Set<Draft> aborting = ConcurrentHashMap.newKeySet();

    /** The named drafts of files that have several names, by the file's id, and that id by the draft's. */
    private final Map<Long, Draft> byFile = new ConcurrentHashMap<>();

    private final Map<Long, Long> fileOf = new ConcurrentHashMap<>();

    public boolean hasLinkedFiles() {
        return !byFile.isEmpty();
    }

    /** The draft of a file that has several names, at whichever of them it is. */
    public @Nullable Draft ofFile(Attributes version) {
        return version.unix().isLinked() ? byFile.get(version.unix().fileId()) : null;
    }

    public @Nullable Draft at(ObjectPath path) {
        return byId.isEmpty() ? null : byPath.get(key(path));
    }

    /** Every draft that has not been released, with a name or without. A live view. */
    public Collection<Draft> all() {
        return Collections.unmodifiableCollection(byId.values());
    }

    /** The drafts at and below a path that have a name, or still have business with the origin. */
    public List<Draft> within(ObjectPath tree) {
        Stream<Draft> unnamed = aborting.stream().filter(draft -> draft.path().isWithin(tree));
        return Stream.of(Stream.ofNullable(at(tree)), below(tree).values().stream(), unnamed)
                .flatMap(drafts -> drafts)
                .toList();
    }

    /** Whether a file with changes lies anywhere below a directory. */
    public boolean hasChangesBelow(ObjectPath directory) {
        return !byId.isEmpty()
                && below(directory).values().stream()
                        .anyMatch(draft -> draft.state().hasChanges());
    }

    /**
     * What drafts add to a directory's listing, by name: a file that has changes, a directory with such a file below it,
     * or nothing for a name that is deleted.
     */
    public Map<String, Optional<Kind>> entriesOf(ObjectPath directory) {
        Map<String, Optional<Kind>> entries = new HashMap<>();
        NavigableMap<String, Draft> tree = below(directory);
        int start = prefix(directory).length();
        for (Map.Entry<String, Draft> next = tree.firstEntry(); next != null; ) {
            String key = next.getKey();
            DraftState state = next.getValue().state();
            int end = key.indexOf(SEPARATOR, start);
            if (end >= 0 && state.hasChanges()) {
                entries.put(key.substring(start, end), Optional.of(Kind.DIRECTORY));
                next = tree.ceilingEntry(key.substring(0, end) + (char) (SEPARATOR + 1));
                continue;
            }
            if (end < 0 && state != DraftState.CLEAN && isAtPath(state)) {
                entries.put(key.substring(start), state.hasChanges() ? Optional.of(Kind.FILE) : Optional.empty());
            }
            next = tree.higherEntry(key);
        }
        return entries;
    }

    /** Adds a draft whose path was free at the origin, or that a restart has found. */
    void add(Draft draft) {
        byId.put(draft.id(), draft);
        if (isAtPath(draft.state())) {
            byPath.put(key(draft.path()), draft);
        }
        place(draft, draft.path());
    }

    /** Adds a clean draft, unless another has its path or its file by now. */
    boolean addIfAbsent(Draft draft) {
        byId.put(draft.id(), draft);
        return byPath.putIfAbsent(key(draft.path()), draft) == null && placeByFile(draft);
    }

    /** A draft's state or path has changed. */
    void changed(long id, ObjectPath before) {
        Draft draft = byId.get(id);
        if (draft != null) {
            place(draft, before);
        }
    }

    private void place(Draft draft, ObjectPath before) {
        DraftState state = draft.state();
        if (isAtPath(state) && !before.equals(draft.path())) {
            byPath.put(key(draft.path()), draft);
        }
        if (!isAtPath(state) || !before.equals(draft.path())) {
            byPath.remove(key(before), draft);
        }
        placeByFile(draft);
        if (state == DraftState.ABORTING) {
            aborting.add(draft);
        } else {
            aborting.remove(draft);
        }
        if (state == DraftState.RELEASED) {
            byId.remove(draft.id());
        }
    }

    /** Returns false if the file has another draft. A new file that was renamed over a linked one is not that file. */
    private boolean placeByFile(Draft draft) {
        Attributes version = draft.originVersion();
        Long now = draft.state().isNamed()
                        && draft.base() != null
                        && version != null
                        && version.unix().isLinked()
                ? Long.valueOf(version.unix().fileId())
                : null;
        Long before = now == null ? fileOf.remove(draft.id()) : fileOf.put(draft.id(), now);
        if (before != null && !before.equals(now)) {
            byFile.remove(before, draft);
        }
        return now == null || byFile.computeIfAbsent(now, id -> draft) == draft;
    }

    private static boolean isAtPath(DraftState state) {
        return state.isNamed() || state == DraftState.DELETING;
    }

    private NavigableMap<String, Draft> below(ObjectPath directory) {
        return directory.isRoot()
                ? byPath
                : byPath.subMap(prefix(directory), true, key(directory) + (char) (SEPARATOR + 1), false);
    }

    private static String prefix(ObjectPath directory) {
        return directory.isRoot() ? "" : key(directory) + SEPARATOR;
    }

    private static String key(ObjectPath path) {
        return path.text().replace('/', SEPARATOR);
    }
}
