package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;

/** Stores times and modes of what has no unsent changes: at the origin where it keeps them, and locally where not. */
public final class OriginAttributes {
    private final OriginProbe origin;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final DraftIndex drafts;
    private final LocalAttributes localAttributes;

    public OriginAttributes(
            OriginProbe origin,
            InodeCache inodes,
            Catalog catalog,
            DraftIndex drafts,
            LocalAttributes localAttributes) {
        this.origin = origin;
        this.inodes = inodes;
        this.catalog = catalog;
        this.drafts = drafts;
        this.localAttributes = localAttributes;
    }

    /** One attempt. {@code current} is what the origin has. The cache keeps the bytes under the version that results. */
    void store(ObjectPath path, Attributes current, long mtimeNanos, int mode) throws IOException {
        Attributes now = origin.writable()
                .setTimeAndMode(path, current, mtimeNanos, mode)
                .orElse(current);
        localAttributes.set(path, now, mtimeNanos, mode);
        if (now.equals(current)) {
            return;
        }
        for (Catalog.KnownVersion cached : catalog.versionsOf(path)) {
            if (cached.attributes().sameContent(current)) {
                catalog.relabel(cached.id(), new OriginRef(path, now), new Batch());
            }
        }
        inodes.changed(path, now);
        Draft draft = drafts.at(path);
        if (draft != null) {
            draft.follow(path, known -> known.matches(current) ? now : known);
        }
    }

    /** As {@link #store}, for something that has just been made. */
    void storeMode(ObjectPath path, Attributes made, int mode) throws IOException {
        store(path, made, localAttributes.timeOfNew(made), mode);
    }

    /** One attempt at putting back a directory's mtime that a program has set, after an upload into it. */
    void restoreDirectoryTime(ObjectPath directory) throws IOException {
        Attributes known = inodes.lastKnown(directory);
        if (known != null && localAttributes.hasChosenTime(directory, known)) {
            long chosen = localAttributes.shown(directory, known).mtimeNanos();
            origin.writable().setTimeAndMode(directory, known, chosen, Attributes.NO_MODE);
        }
    }
}
