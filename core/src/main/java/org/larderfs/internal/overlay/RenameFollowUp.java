package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.WriteCounters;
import org.larderfs.model.Attributes;

/** The cache's side of a rename that the origin has made: drafts, cached versions, attributes and whatever else follows. */
public final class RenameFollowUp {
    private final DraftIndex drafts;
    private final Catalog catalog;
    private final InodeCache inodes;
    private final LocalAttributes localAttributes;
    private final NameFollowers followers;
    private final BackgroundWriter writer;
    private final WriteCounters counters;

    public RenameFollowUp(
            DraftIndex drafts,
            Catalog catalog,
            InodeCache inodes,
            LocalAttributes localAttributes,
            NameFollowers followers,
            BackgroundWriter writer,
            WriteCounters counters) {
        this.drafts = drafts;
        this.catalog = catalog;
        this.inodes = inodes;
        this.localAttributes = localAttributes;
        this.followers = followers;
        this.writer = writer;
        this.counters = counters;
    }

    /** After a failure it is open which of the names exists. */
    void doubt(RenameIntent intent) {
        inodes.refresh(intent.from());
        inodes.refresh(intent.to());
    }

    /** Drops what hung on the names that have been replaced. */
    void dropTarget(RenameIntent intent) throws IOException {
        for (Draft replaced : drafts.within(intent.wanted())) {
            if (intent.isOfDirectory()) {
                replaced.supersede();
            } else if (replaced.unlink(false)) {
                writer.scheduleNow(replaced);
                replaced.releaseIfIdle();
            }
        }
        // What comes in may have the very version of what it replaces, where versions are only a time and a size.
        for (ObjectPath path : cachedPaths(intent.to(), intent)) {
            for (Catalog.KnownVersion cached : catalog.versionsOf(path)) {
                catalog.disown(path, cached.attributes());
            }
            catalog.retireAll(path);
        }
        followers.remove(intent.to());
    }

    /** Moves what hangs on the old names. After a crash it is run again. {@code now} is what the new name holds. */
    void moveSource(RenameIntent intent, Attributes now, NewVersions versions) throws IOException {
        ObjectPath from = intent.from();
        ObjectPath to = intent.to();
        Attributes source = intent.move().source();
        Collection<ObjectPath> cached = cachedPaths(from, intent);
        for (ObjectPath path : cached) {
            moveVersions(path, path.moved(from, to), versions);
        }
        if (intent.isOfDirectory()) {
            inodes.movedTree(from, to, cached);
        }
        inodes.changed(to, now);
        inodes.changed(from, null);
        for (Draft draft : drafts.within(from)) {
            ObjectPath before = draft.path();
            draft.follow(before.moved(from, to), known -> versions.of(before, known));
        }
        followers.move(from, to, source.kind());
        if (!intent.isOfDirectory()) {
            localAttributes.carryOver(to, source, now);
            Owner owner = localAttributes.chosen(to, now).owner();
            localAttributes.set(to, now, now, new ChosenAttributes(intent.mtimeNanos(), intent.mode(), owner));
        }
        if (intent.isOfDirectory()) {
            versions.forEach((path, before, copy) -> localAttributes.carryOver(path.moved(from, to), before, copy));
        }
        localAttributes.touchDirectory(from.parent());
        localAttributes.touchDirectory(to.parent());
        if (!to.equals(intent.wanted())) {
            Optional.ofNullable(drafts.at(to)).ifPresent(Draft::countConflict);
            inodes.refresh(intent.wanted());
            counters.conflict(intent.wanted(), to);
            announce(intent.wanted(), to);
        }
        writer.wake();
    }

    void announce(ObjectPath from, ObjectPath to) {
        followers.displaced(from, to);
    }

    /** Pins, checksums, the read log and the files of a warm hang on a cached version, and so move with it. */
    private void moveVersions(ObjectPath from, ObjectPath to, NewVersions versions) {
        Attributes latest = inodes.lastKnown(from);
        List<Catalog.KnownVersion> known = new ArrayList<>(catalog.versionsOf(from));
        // The version that is moved last retires the others, so the current one goes last.
        known.sort(Comparator.comparing(
                cached -> latest != null && cached.attributes().sameContent(latest)));
        for (Catalog.KnownVersion cached : known) {
            Attributes before = cached.attributes();
            Attributes now = versions.of(from, before);
            if (before.version().provisional()) {
                // Its bytes are not known to be those that have moved, so only the descriptors that are open use them.
                now = now.withVersion(now.version().asProvisional());
            }
            catalog.relabel(cached.id(), new OriginRef(to, now), new Batch());
        }
    }

    private Collection<ObjectPath> cachedPaths(ObjectPath tree, RenameIntent intent) throws IOException {
        return intent.isOfDirectory() ? catalog.pathsWithin(tree) : List.of(tree);
    }
}
