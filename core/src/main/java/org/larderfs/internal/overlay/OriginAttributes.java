package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.UnixAttributes.Special;

/** Stores the attributes of what has no unsent changes: at the origin where it keeps them, and locally where not. */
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
    void store(ObjectPath path, Attributes current, ChosenAttributes chosen) throws IOException {
        Owner owner = chosen.owner();
        Attributes owned = current;
        if (!Owner.of(current).asFarAs(owner).equals(owner)) {
            owned = origin.writable().setOwner(path, current, owner).orElse(current);
            localAttributes.carryOver(path, current, owned);
            follow(path, current, path, owned);
        }
        Attributes now = origin.writable()
                .setTimeAndMode(path, owned, chosen.mtimeNanos(), owner.safeMode(chosen.mode(), Owner.of(owned)))
                .orElse(owned);
        localAttributes.set(path, owned, now, chosen);
        follow(path, owned, path, now);
    }

    /** As {@link #store}, for something that has just been made. */
    void storeNew(ObjectPath path, Attributes made, Special special, int mode, Owner owner) throws IOException {
        localAttributes.setSpecial(path, made, special);
        store(path, made, new ChosenAttributes(localAttributes.timeOfNew(made), mode, owner));
    }

    /** The same bytes are now to be known by another version, or by another of their names. */
    void follow(ObjectPath from, Attributes before, ObjectPath to, Attributes now) throws IOException {
        if (from.equals(to) && now.equals(before)) {
            return;
        }
        for (Catalog.KnownVersion cached : catalog.versionsOf(from)) {
            if (cached.attributes().sameContent(before)) {
                catalog.relabel(cached.id(), new OriginRef(to, now), new Batch());
            }
        }
        inodes.changed(to, now);
        Draft draft = drafts.at(from);
        if (draft != null) {
            draft.follow(to, known -> known.matches(before) ? now : known);
        }
    }

    /** The file has got one more name. */
    void linked(ObjectPath path, Attributes before, Attributes now) throws IOException {
        localAttributes.carryOver(path, before, now);
        follow(path, before, path, now);
    }

    /** A draft has taken a version that differs from {@code before} only in its names. */
    void carryOver(Draft draft, Attributes before) {
        Attributes now = draft.originVersion();
        if (now != null && draft.state().isNamed()) {
            localAttributes.carryOver(draft.path(), before, now);
        }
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
