package org.larderfs.internal.overlay;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;
import org.larderfs.model.UnixAttributes.Special;

/**
 * The mtimes, modes, owners and types of file that an origin does not store. A file's apply only to the version that
 * they were set on, so another writer's version shows its own. A directory's mtime, which our uploads move at the origin,
 * applies until the origin shows a later one than our last change can explain.
 *
 * <p>An owner is kept here even if the origin has stored it, because only owners that were set through the mount are
 * shown, unless the mount shows all of the origin's.
 */
public final class LocalAttributes implements PathRecords {
    private static final LocalValues NOTHING_KEPT = new LocalValues(
            "", 0, new ChosenAttributes(0, Attributes.NO_MODE, Owner.NONE), 0, false, false, Special.NONE);

    private final LocalValueTable table;
    private final Clock clock;
    private final boolean showsOriginOwners;

    public LocalAttributes(Tracking tracking, Clock clock, boolean showsOriginOwners) {
        this.table = new LocalValueTable(tracking);
        this.clock = clock;
        this.showsOriginOwners = showsOriginOwners;
    }

    /** The origin's attributes as programs should see them. */
    Attributes shown(ObjectPath path, Attributes origin) {
        LocalValues kept = find(path, origin);
        if (kept == null) {
            return showsOriginOwners ? origin : Owner.NONE.applyTo(origin);
        }
        ChosenAttributes chosen = kept.over(origin);
        Owner owner = shownOwner(chosen.owner(), origin);
        UnixAttributes unix = origin.unix();
        return new Attributes(
                origin.kind(),
                origin.sizeBytes(),
                chosen.mtimeNanos(),
                chosen.mode(),
                origin.version(),
                origin.linkTarget(),
                new UnixAttributes(kept.specialOf(origin), owner.uid(), owner.gid(), unix.links(), unix.fileId()));
    }

    /** The attributes of a file with unsent changes as programs should see them. A new file has no version. */
    Attributes shownWithChanges(Attributes local, @Nullable Attributes version) {
        return version == null ? local : shownOwner(Owner.of(local), version).applyTo(local);
    }

    private Owner shownOwner(Owner chosen, Attributes origin) {
        return showsOriginOwners ? chosen.over(Owner.of(origin)) : chosen;
    }

    ChosenAttributes chosen(ObjectPath path, Attributes origin) {
        LocalValues kept = find(path, origin);
        return kept != null ? kept.over(origin) : new ChosenAttributes(origin.mtimeNanos(), origin.mode(), Owner.NONE);
    }

    /** Whether programs see anything else than the origin's attributes. */
    boolean alters(ObjectPath path, Attributes origin) {
        return find(path, origin) != null;
    }

    /**
     * Has the version {@code now} show these attributes. Nothing is kept if the origin says the same.
     *
     * @param before the version that the file had until our change, if it had any
     */
    synchronized void set(ObjectPath path, @Nullable Attributes before, Attributes now, ChosenAttributes chosen) {
        LocalValues kept = before == null ? null : find(path, before);
        Special special = kept == null || before == null ? Special.NONE : kept.specialOf(before);
        if (before != null) {
            table.putForFile(before.unix().fileId(), null);
        }
        store(path, now, chosen, special);
    }

    /** The empty file at this path stands for a special file. */
    synchronized void setSpecial(ObjectPath path, Attributes origin, Special special) {
        store(path, origin, chosen(path, origin), special);
    }

    /** Our own change has given a file another version, and should change nothing else that programs see. */
    synchronized void carryOver(ObjectPath path, Attributes before, Attributes now) {
        LocalValues kept = find(path, before);
        if (kept == null || !kept.isFor(now) || now.unix().isLinked()) {
            set(path, before, now, chosen(path, before));
        }
    }

    private void store(ObjectPath path, Attributes origin, ChosenAttributes chosen, Special special) {
        Owner owner = chosen.owner();
        boolean nothingToKeep = origin.mtimeNanos() == chosen.mtimeNanos()
                && origin.mode() == chosen.mode()
                && owner.equals(Owner.NONE)
                && (special == Special.NONE || origin.unix().isSpecial());
        LocalValues values = nothingToKeep
                ? null
                : new LocalValues(
                        origin.version().tag(),
                        origin.unix().fileId(),
                        chosen,
                        clock.epochNanos(),
                        false,
                        Owner.of(origin).asFarAs(owner).equals(owner),
                        special);
        boolean linked = origin.unix().isLinked();
        table.putForFile(origin.unix().fileId(), linked ? values : null);
        table.put(path, linked ? null : values);
    }

    /** For what an origin gives no time. */
    long timeOfNew(Attributes made) {
        return made.mtimeNanos() == 0 ? clock.epochNanos() : made.mtimeNanos();
    }

    /** A program has set this directory's mtime, which uploads into it must put back. */
    void chooseTime(ObjectPath directory, long mtimeNanos) {
        holdTime(directory, mtimeNanos, true);
    }

    boolean hasChosenTime(ObjectPath directory, Attributes origin) {
        LocalValues kept = table.at(directory);
        return kept != null && kept.timeChosen() && !kept.isOvertakenBy(origin);
    }

    /** A name in this directory has come or gone. */
    void touchDirectory(ObjectPath directory) {
        holdTime(directory, clock.epochNanos(), false);
    }

    /** The origin is about to catch up with a change in this directory, which must not move its mtime again. */
    synchronized void beforeTransfer(ObjectPath directory, @Nullable Attributes origin) {
        if (origin != null) {
            holdTime(directory, shown(directory, origin).mtimeNanos(), hasChosenTime(directory, origin));
        }
    }

    synchronized void afterTransfer(ObjectPath directory) {
        LocalValues kept = table.at(directory);
        if (kept != null) {
            holdTime(directory, kept.chosen().mtimeNanos(), kept.timeChosen());
        }
    }

    private synchronized void holdTime(ObjectPath directory, long mtimeNanos, boolean byProgram) {
        LocalValues before = table.at(directory);
        table.put(
                directory,
                (before == null ? NOTHING_KEPT : before).withDirectoryTime(mtimeNanos, clock.epochNanos(), byProgram));
    }

    @Override
    public synchronized void remove(ObjectPath path) {
        table.put(path, null);
    }

    /** A file has lost one of its names. */
    synchronized void unlinked(Attributes file) {
        if (!file.unix().isLinked()) {
            table.putForFile(file.unix().fileId(), null);
        }
    }

    @Override
    public void move(ObjectPath from, ObjectPath to, Kind kind) throws IOException {
        LocalValues kept = table.at(from);
        if (kind == Kind.DIRECTORY) {
            table.moveTree(from, to);
        } else if (kept != null) {
            table.put(to, kept);
            table.put(from, null);
        }
    }

    private @Nullable LocalValues find(ObjectPath path, Attributes origin) {
        LocalValues shared = table.ofFile(origin.unix().fileId());
        return shared != null ? shared : table.at(path);
    }
}
