package org.larderfs.internal.write;

import java.io.IOException;
import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.util.ObjectPath;

/** Finds drafts by path, counts their descriptors, and lets go of those that nobody needs. Lookups take no lock. */
final class Drafts {
    /** Bounds the memory of files that take no space in a volume. */
    static final int COUNT_MAX = 200_000;

    private final ConcurrentSkipListMap<String, Draft> byPath = new ConcurrentSkipListMap<>();
    private final Set<Draft> all = ConcurrentHashMap.newKeySet();
    private final Catalog catalog;
    private final DirtyBlocks dirty;

    Drafts(Catalog catalog, DirtyBlocks dirty) {
        this.catalog = catalog;
        this.dirty = dirty;
    }

    /** Sorts a directory's entries together. */
    private static String key(ObjectPath path) {
        return path.parent().text() + '\0' + path.name();
    }

    @Nullable
    Draft at(ObjectPath path) {
        return all.isEmpty() ? null : byPath.get(key(path));
    }

    Collection<Draft> in(ObjectPath directory) {
        return byPath.subMap(directory.text() + '\0', directory.text() + '\1').values();
    }

    List<Draft> within(ObjectPath tree) {
        return all.stream().filter(draft -> draft.path.isWithin(tree)).toList();
    }

    Collection<Draft> all() {
        return all;
    }

    synchronized void add(Draft draft) {
        all.add(draft);
        supersede(byPath.put(key(draft.path), draft));
    }

    /** For a draft that only has something to clean up at the origin. */
    void addUnnamed(Draft draft) {
        all.add(draft);
    }

    private static void supersede(@Nullable Draft old) {
        if (old != null && old.link == Draft.Link.NAMED) {
            old.link = Draft.Link.SUPERSEDED;
        }
    }

    /** Under the draft's write lock. */
    synchronized void move(Draft draft, ObjectPath to) {
        boolean named = byPath.get(key(draft.path)) == draft;
        if (named) {
            supersede(byPath.put(key(to), draft));
            unname(draft);
        }
        draft.path = to;
    }

    synchronized void unname(Draft draft) {
        byPath.remove(key(draft.path), draft);
    }

    /** Claims a clean draft for its first change. After this, a newer version at the origin cannot displace it. */
    synchronized void claim(Draft draft) {
        if (draft.link == Draft.Link.NAMED && draft.local == null) {
            draft.publish();
        }
    }

    /** Returns false if the draft has been let go. */
    synchronized boolean attach(Draft draft, boolean writer) {
        if (!all.contains(draft)) {
            return false;
        }
        draft.handles++;
        draft.writers += writer ? 1 : 0;
        return true;
    }

    synchronized void detach(Draft draft, boolean writer) {
        draft.handles--;
        draft.writers -= writer ? 1 : 0;
    }

    synchronized boolean isOpen(Draft draft) {
        return draft.handles > 0;
    }

    synchronized boolean hasWriters(Draft draft) {
        return draft.writers > 0;
    }

    /** Frees a draft that has no descriptor and owes the origin nothing. */
    void releaseIfIdle(Draft draft) throws IOException {
        if (isOpen(draft)) {
            return;
        }
        draft.edit(() -> {
            synchronized (this) {
                boolean unsaved = draft.link == Draft.Link.NAMED && draft.modified;
                if (draft.handles > 0 || draft.isUnsent() || unsaved || !all.remove(draft)) {
                    return;
                }
                unname(draft);
            }
            freeData(draft);
        });
    }

    /** Under the draft's write lock. */
    void freeData(Draft draft) {
        draft.current.blocks.values().forEach(dirty::release);
        draft.current.blocks.clear();
        CachedVersion base = draft.base;
        draft.base = null;
        if (base != null) {
            if (draft.baseKept) {
                catalog.letGo(base.id());
                catalog.retire(base.id());
            }
            base.close();
        }
    }
}
