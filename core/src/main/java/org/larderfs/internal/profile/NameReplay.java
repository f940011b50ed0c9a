package org.larderfs.internal.profile;

import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.UsedName;

/** Repeats a profile's listings and lookups, many at a time, so that the inode cache has their answers. */
final class NameReplay {
    private static final int AT_ONCE = 256;

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final IoAction requireWanted;

    /** {@code requireWanted} throws once the replay should stop. */
    NameReplay(RetryingOrigin remote, InodeCache inodes, IoAction requireWanted) {
        this.remote = remote;
        this.inodes = inodes;
        this.requireWanted = requireWanted;
    }

    /** The listings go first, because they answer many of the lookups. Whatever the origin answers will do. */
    void run(List<UsedName> names) throws IOException {
        ask(names, true);
        ask(names, false);
    }

    private void ask(List<UsedName> names, boolean listings) throws IOException {
        Deque<CompletableFuture<?>> out = new ArrayDeque<>();
        for (UsedName name : names) {
            if (listings == (name.use() == UsedName.Use.LISTING)) {
                ObjectPath path = ObjectPath.of(name.path());
                out.addLast(listings ? inodes.listAsync(path, false) : inodes.statAsync(path));
            }
            if (out.size() == AT_ONCE) {
                await(out.removeFirst());
            }
        }
        for (CompletableFuture<?> answer : out) {
            await(answer);
        }
    }

    private void await(CompletableFuture<?> answer) throws IOException {
        requireWanted.run();
        try {
            remote.await(answer, new Progress());
        } catch (LarderException e) {
            if (e.reason() == Reason.UNREACHABLE) {
                throw e;
            }
        }
    }
}
