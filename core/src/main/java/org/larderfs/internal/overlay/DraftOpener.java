package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftFactory;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.PathLocks;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Finds or makes the draft of the file at a path, and keeps a draft on its file through changes of version. */
public final class DraftOpener {
    private static final int TRIES_MAX = 100;

    private final OverlayTree tree;
    private final DraftIndex drafts;
    private final DraftFactory factory;
    private final InodeCache inodes;
    private final LocalAttributes localAttributes;
    private final PathLocks locks;
    private final BaseRecovery recovery;
    private final GrowingDrafts growing;

    public DraftOpener(
            OverlayTree tree,
            DraftIndex drafts,
            DraftFactory factory,
            InodeCache inodes,
            LocalAttributes localAttributes,
            PathLocks locks,
            BaseRecovery recovery,
            GrowingDrafts growing) {
        this.growing = growing;
        this.tree = tree;
        this.drafts = drafts;
        this.factory = factory;
        this.inodes = inodes;
        this.localAttributes = localAttributes;
        this.locks = locks;
        this.recovery = recovery;
    }

    /** Whether a reader would see anything else through a draft than through the origin's version. */
    boolean isOverlaid(ObjectPath path) {
        Attributes known = inodes.lastKnown(path);
        return drafts.at(path) != null
                || growing.covers(path)
                || (known != null && (drafts.ofFile(known) != null || localAttributes.alters(path, known)));
    }

    /** The draft of the file that is at a path now, with one more descriptor. */
    Draft attach(ObjectPath path, boolean forWriting) throws IOException {
        for (int tries = 0; tries < TRIES_MAX; tries++) {
            Attributes seen = tree.stat(path);
            if (seen.kind() != Kind.FILE) {
                throw seen.kind() == Kind.DIRECTORY
                        ? new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory")
                        : new LarderException(Reason.INVALID, path + " is a symbolic link");
            }
            if (seen.unix().isSpecial() && forWriting) {
                throw new LarderException(Reason.INVALID, path + " is a FIFO or a socket");
            }
            Draft known = find(path, seen);
            if (known != null && isCurrent(known)) {
                recovery.catchUp(known, inodes.lastKnown(known.path()));
                if (known.attach(forWriting)) {
                    return known;
                }
            }
            Draft fresh = attachNew(path, forWriting);
            if (fresh != null) {
                return fresh;
            }
        }
        throw new LarderException(Reason.STALE, path + " keeps changing at the origin");
    }

    /** The draft at a path, or at another name of its file. What is known of that name is brought up to date. */
    private @Nullable Draft find(ObjectPath path, Attributes seen) throws IOException {
        Draft own = drafts.at(path);
        Draft twin = own != null ? null : drafts.ofFile(seen);
        if (twin != null
                && !twin.state().hasChanges()
                && !seen.matches(Objects.requireNonNullElse(twin.originVersion(), seen))) {
            inodes.doubt(twin.path());
            tree.statIfExists(twin.path());
        }
        return own != null ? own : twin;
    }

    /** Null if the path has changed since it was looked at. */
    private @Nullable Draft attachNew(ObjectPath path, boolean forWriting) throws IOException {
        // A draft that appeared in the middle of a rename or a deletion would be left behind by it.
        locks.awaitUnlocked(path);
        Attributes version = inodes.lastKnown(path);
        if (version == null || version.kind() != Kind.FILE) {
            // The inode cache drops an answer if the path was marked stale while the request was out.
            inodes.stat(path);
            return null;
        }
        Draft draft = factory.open(path, version, localAttributes.chosen(path, version), forWriting);
        if (draft == null || (!locks.isLocked(path) && version.equals(inodes.lastKnown(path)))) {
            return draft;
        }
        draft.detach(forWriting);
        draft.releaseIfIdle();
        return null;
    }

    /** Whether the draft is still the file at its path, as far as is known without asking the origin. */
    boolean isCurrent(Draft draft) {
        return draft.revalidate(path -> {
            Attributes known = inodes.lastKnown(path);
            // During a change of names the inode cache and the draft learn the outcome one after the other.
            return locks.isLocked(path) || locks.isFenced(path) ? draft.originVersion() : forRevalidation(draft, known);
        });
    }

    /** The draft of the file that is at a path, for the holder of its lock. One of an older version is superseded. */
    @Nullable
    Draft currentAt(ObjectPath path) {
        Draft draft = drafts.at(path);
        return draft != null && draft.revalidate(at -> forChangeOfName(draft, inodes.lastKnown(at))) ? draft : null;
    }

    /** The readers of a version that has only become final must be looked after when the file is deleted. */
    private @Nullable Attributes forChangeOfName(Draft draft, @Nullable Attributes known) {
        Attributes ours = draft.originVersion();
        return ours != null && known != null && known.matches(ours) ? ours : forRevalidation(draft, known);
    }

    /** A program that writes is not cut off by a new version that may be the same file, nor is anybody by growth. */
    private @Nullable Attributes forRevalidation(Draft draft, @Nullable Attributes known) {
        return (draft.hasWriters() && recovery.mayBeSameFile(draft, known)) || growing.mayFollow(draft, known)
                ? draft.originVersion()
                : known;
    }
}
