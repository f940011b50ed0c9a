package org.larderfs.internal.metadata;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.Map;
import org.larderfs.internal.util.LruMap;
import org.larderfs.internal.util.ObjectPath;

/**
 * The listings that were fetched on a guess and that no program has read, and when they may deny a name.
 *
 * <p>A program that has never listed a directory expects to find a file as soon as the origin has it, and a guess must
 * not spoil that. So such a listing denies names only for a job that is searching: for a few seconds after the origin
 * itself has denied one, in that directory or above it.
 */
final class GuessedListings {
    private static final int UNREAD_MAX = 32_768;
    private static final int SEARCHED_MAX = 256;

    @GuardedBy("this")
    private final Map<ObjectPath, Boolean> unread = new LruMap<>(UNREAD_MAX);

    @GuardedBy("this")
    private final Map<ObjectPath, Long> searchedAtNanos = new LruMap<>(SEARCHED_MAX);

    synchronized void guessed(ObjectPath directory) {
        unread.put(directory, true);
    }

    synchronized void read(ObjectPath directory) {
        unread.remove(directory);
    }

    synchronized boolean isUnread(ObjectPath directory) {
        return unread.containsKey(directory);
    }

    /** Desktops and shells look for dot files everywhere, so those do not count as a search. */
    synchronized void denied(ObjectPath path, long nowNanos) {
        if (!path.name().startsWith(".")) {
            searchedAtNanos.put(path.parent(), nowNanos);
        }
    }

    /** For how much longer this directory's listing may deny names, its TTL aside. */
    synchronized long mayDenyNanos(ObjectPath directory, long nowNanos) {
        if (!unread.containsKey(directory)) {
            return Long.MAX_VALUE;
        }
        long left = 0;
        for (ObjectPath above = directory; ; above = above.parent()) {
            Long searched = searchedAtNanos.get(above);
            left = searched == null ? left : Math.max(left, InodeCache.DENIED_NANOS - (nowNanos - searched));
            if (above.isRoot()) {
                return left;
            }
        }
    }
}
