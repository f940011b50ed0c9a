package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Keeps a change of names from being made twice, when the kernel sends it again after a crash.
 *
 * <p>A mark is saved before each such change, and removed after its reply. A request that comes again without a mark
 * was never begun. With one, the names themselves show how far it got: the kernel has kept their directories locked
 * ever since, so nothing else on this mount has touched them. Writes and changes of attributes need none of this, since
 * making them again gives the same result.
 */
final class Repeats {
    private final MountSupport support;
    private final NodeTable table;
    private final Entries entries;
    private final SavedState saved;
    private final Set<Long> begunBefore = ConcurrentHashMap.newKeySet();

    Repeats(MountSupport support, NodeTable table, Entries entries, SavedState saved) {
        this.support = support;
        this.table = table;
        this.entries = entries;
        this.saved = saved;
    }

    void restore(Set<Long> begun) {
        begunBefore.addAll(begun);
    }

    /** Returns whether an earlier daemon had begun this request too. */
    boolean begin(long request) {
        saved.begin(request);
        return begunBefore.contains(request);
    }

    void end(long request) {
        saved.end(request);
        begunBefore.remove(request);
    }

    /** Whether the name that was to be made is there. */
    boolean isMade(Name name) throws IOException {
        return find(name) != null;
    }

    /** Whether the file that was to be deleted is gone. Another in its place is somebody else's, and must stay. */
    boolean finishRemoval(Name name) throws IOException {
        if (stillHasItsNode(name)) {
            return false;
        }
        table.remove(name);
        return true;
    }

    /** Whether the file has been moved. */
    boolean finishRename(Name from, Name to) throws IOException {
        if (table.at(from) == null) {
            return true;
        }
        if (find(from) != null || find(to) == null) {
            return false;
        }
        entries.renamed(from, to);
        return true;
    }

    private boolean stillHasItsNode(Name name) throws IOException {
        Node node = table.at(name);
        Attributes now = node == null ? null : find(name);
        if (node == null || now == null) {
            return false;
        }
        Attributes known = node.attributes();
        return node.accept(now) || now.matches(known) || support.isLocal(known) || support.isLocal(now);
    }

    private @Nullable Attributes find(Name name) throws IOException {
        String path = table.pathOf(name);
        try {
            // The cache may have died before it stored what the origin did.
            return path == null ? null : support.statAnew(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return null;
        }
    }
}
