package org.larderfs.internal.overlay;

import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;
import org.larderfs.model.UnixAttributes.Special;

/**
 * What is kept locally of one file or directory, with the rules for how long each part of it applies.
 *
 * @param versionTag of the version that these were set on; likewise {@code fileId}
 * @param changedNanos for a directory, when we last changed it
 * @param timeChosen for a directory, whether a program set the mtime
 * @param ownerStored whether the origin took the owner
 * @param special what an empty file at the origin stands for
 */
record LocalValues(
        String versionTag,
        long fileId,
        ChosenAttributes chosen,
        long changedNanos,
        boolean timeChosen,
        boolean ownerStored,
        Special special) {

    /** Allows for coarse clocks, and for some difference between the origin's and ours. */
    private static final long CLOCK_SLACK_NANOS = 2_000_000_000L;

    /** A stored record, and the path that it was stored for. */
    record Located(LocalValues values, ObjectPath path) {}

    /** The origin's attributes with these laid over them. */
    ChosenAttributes over(Attributes origin) {
        boolean sameVersion = isFor(origin);
        boolean directory = origin.kind() == Kind.DIRECTORY;
        // A directory has no version that would show another writer's chmod, so the mode itself has to show it.
        boolean modeApplies = sameVersion
                && (!directory
                        || origin.mode() == Attributes.NO_MODE
                        || origin.mode() == chosen.owner().safeMode(chosen.mode(), Owner.of(origin)));
        return new ChosenAttributes(
                sameVersion && !(directory && isOvertakenBy(origin)) ? chosen.mtimeNanos() : origin.mtimeNanos(),
                modeApplies ? chosen.mode() : origin.mode(),
                ownerOf(origin));
    }

    /** An owner stays with its file, whoever writes to it. If the origin took it, a later chown there shows too. */
    private Owner ownerOf(Attributes origin) {
        boolean sameFile = fileId != 0 && fileId == origin.unix().fileId();
        if (ownerStored) {
            Owner present = Owner.of(origin).asFarAs(chosen.owner());
            return sameFile || present.equals(chosen.owner()) ? present : Owner.NONE;
        }
        return sameFile || (isFor(origin) && (fileId == 0 || origin.kind() == Kind.FILE)) ? chosen.owner() : Owner.NONE;
    }

    Special specialOf(Attributes origin) {
        return special != Special.NONE && isFor(origin) && origin.sizeBytes() == 0
                ? special
                : origin.unix().special();
    }

    boolean isFor(Attributes origin) {
        return versionTag.equals(origin.version().tag());
    }

    /** Whether the origin shows a later mtime than our last change can explain. */
    boolean isOvertakenBy(Attributes directory) {
        return directory.mtimeNanos() > changedNanos + CLOCK_SLACK_NANOS;
    }

    LocalValues withDirectoryTime(long mtimeNanos, long nowNanos, boolean byProgram) {
        return new LocalValues("", fileId, chosen.withTime(mtimeNanos), nowNanos, byProgram, ownerStored, Special.NONE);
    }

    /** The records of format 1 end after the path. */
    static Located read(Decoder in) {
        String versionTag = in.getText();
        long mtimeNanos = in.getLong();
        int mode = in.getInt();
        long changedNanos = in.getLong();
        boolean timeChosen = in.getFlag();
        ObjectPath path = in.getPath();
        boolean more = in.hasMore();
        Owner owner = more ? new Owner(in.getInt(), in.getInt()) : Owner.NONE;
        boolean ownerStored = more && in.getFlag();
        long fileId = more ? in.getLong() : UnixAttributes.NONE.fileId();
        Special special = more ? in.getSpecial() : Special.NONE;
        ChosenAttributes chosen = new ChosenAttributes(mtimeNanos, mode, owner);
        return new Located(
                new LocalValues(versionTag, fileId, chosen, changedNanos, timeChosen, ownerStored, special), path);
    }

    Encoder write(ObjectPath path) {
        Encoder out =
                new Encoder().putText(versionTag).putLong(chosen.mtimeNanos()).putInt(chosen.mode());
        out.putLong(changedNanos).putFlag(timeChosen).putText(path.text());
        out.putInt(chosen.owner().uid()).putInt(chosen.owner().gid()).putFlag(ownerStored);
        return out.putLong(fileId).putSpecial(special);
    }
}
