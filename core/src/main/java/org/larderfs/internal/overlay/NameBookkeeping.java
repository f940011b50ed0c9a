package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Tells the caches and records when a program has made, removed or locally renamed a name. */
public final class NameBookkeeping {
    private final InodeCache inodes;
    private final LocalAttributes localAttributes;
    private final NameFollowers followers;

    public NameBookkeeping(InodeCache inodes, LocalAttributes localAttributes, NameFollowers followers) {
        this.inodes = inodes;
        this.localAttributes = localAttributes;
        this.followers = followers;
    }

    /** Records of an earlier file of that name, which another writer removed, must not pass to the new one. */
    void appeared(ObjectPath path) {
        disappeared(path);
    }

    void madeAtOrigin(ObjectPath path, Attributes made) {
        appeared(path);
        if (made.kind() == Kind.DIRECTORY) {
            inodes.created(path, made);
        } else {
            inodes.changed(path, made);
        }
    }

    void disappeared(ObjectPath path) {
        followers.remove(path);
        localAttributes.touchDirectory(path.parent());
    }

    void unlinked(ObjectPath path, Attributes file) {
        localAttributes.unlinked(file);
        disappeared(path);
    }

    /** The origin's file, if there is one, shows again. */
    void discarded(ObjectPath path) {
        inodes.refresh(path);
        followers.displaced(path, null);
    }

    void removedAtOrigin(ObjectPath path) {
        inodes.changed(path, null);
    }

    /** For a file that the origin has not seen. */
    void movedLocally(ObjectPath from, ObjectPath to) throws IOException {
        disappeared(to);
        followers.move(from, to, Kind.FILE);
        localAttributes.touchDirectory(from.parent());
    }
}
