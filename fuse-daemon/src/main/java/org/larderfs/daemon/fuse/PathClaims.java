package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Failures;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * The kernel speaks of nodes, and the cache of paths. A claim keeps a path meaning its node for the length of a call:
 * without one, a rename above it could lead the call to another file.
 *
 * <p>A claim that changes a name covers everything below it. It waits for the claims there that came before it, and
 * later ones wait for it. Nobody waits for a later claim, so there is no deadlock, and each wait ends with a call that
 * the origin's timeout bounds.
 */
final class PathClaims {
    /** One path or, for a rename, two. */
    final class Claim implements AutoCloseable {
        private final List<String> paths;
        private final boolean changes;

        private Claim(List<String> paths, boolean changes) {
            this.paths = paths;
            this.changes = changes;
        }

        String path() {
            return paths.get(0);
        }

        String target() {
            return paths.get(1);
        }

        private boolean excludes(Claim other) {
            return changes
                    && paths.stream().anyMatch(top -> other.paths.stream().anyMatch(path -> isWithin(path, top)));
        }

        @Override
        public void close() {
            release(this);
        }
    }

    private final NodeTable table;

    /** Oldest first; one for each worker at most. */
    @GuardedBy("this")
    private final List<Claim> claims = new ArrayList<>();

    PathClaims(NodeTable table) {
        this.table = table;
    }

    /** Null if the node has no path. */
    synchronized @Nullable Claim use(Node node) throws IOException {
        while (true) {
            String path = table.pathOf(node.id());
            Claim claim = path == null ? null : new Claim(List.of(path), false);
            if (claim == null || enter(claim)) {
                return claim;
            }
        }
    }

    Claim use(Name name) throws IOException {
        return claim(List.of(name), false);
    }

    Claim change(Name... names) throws IOException {
        return claim(List.of(names), true);
    }

    private synchronized Claim claim(List<Name> names, boolean changes) throws IOException {
        while (true) {
            List<String> paths = new ArrayList<>(names.size());
            for (Name name : names) {
                String path = table.pathOf(name);
                if (path == null) {
                    throw new Refusal(ErrorCodes.ENOENT());
                }
                paths.add(path);
            }
            Claim claim = new Claim(paths, changes);
            if (enter(claim)) {
                return claim;
            }
        }
    }

    /** Returns false after waiting for a change, which may have moved the claim's nodes to other paths. */
    @GuardedBy("this")
    private boolean enter(Claim claim) throws IOException {
        try {
            for (Claim earlier : claims) {
                if (earlier.excludes(claim)) {
                    awaitRelease();
                    return false;
                }
            }
            claims.add(claim);
            while (claim.changes
                    && claims.subList(0, claims.indexOf(claim)).stream().anyMatch(claim::excludes)) {
                awaitRelease();
            }
            return true;
        } catch (InterruptedException e) {
            release(claim);
            throw Failures.interrupted();
        }
    }

    @GuardedBy("this")
    @SuppressWarnings("WaitNotInLoop") // Both callers loop.
    private void awaitRelease() throws InterruptedException {
        wait();
    }

    private synchronized void release(Claim claim) {
        claims.remove(claim);
        notifyAll();
    }

    private static boolean isWithin(String path, String top) {
        return path.startsWith(top) && (path.length() == top.length() || path.charAt(top.length()) == '/');
    }
}
