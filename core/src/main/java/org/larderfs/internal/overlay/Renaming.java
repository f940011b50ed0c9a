package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.ConflictNames;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Decides how a file or directory is renamed, and gets its drafts ready for that. Runs under the locks of both paths. */
public final class Renaming {
    /** How often a rename starts over because another writer has changed one of its names at the last moment. */
    private static final int TRIES_MAX = 3;

    private final OverlayTree tree;
    private final NewNames names;
    private final RenamePreparation preparation;
    private final RenameIntents intents;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;
    private final InodeCache inodes;
    private final ConflictNames conflictNames;

    public Renaming(
            OverlayTree tree,
            NewNames names,
            RenamePreparation preparation,
            RenameIntents intents,
            OriginProbe origin,
            OriginChangeExecutor requests,
            InodeCache inodes,
            ConflictNames conflictNames) {
        this.tree = tree;
        this.names = names;
        this.preparation = preparation;
        this.intents = intents;
        this.origin = origin;
        this.requests = requests;
        this.inodes = inodes;
        this.conflictNames = conflictNames;
    }

    void rename(ObjectPath from, ObjectPath to, boolean mayReplace) throws IOException {
        Attributes source = tree.stat(from);
        if (from.isRoot() || (to.isWithin(from) && !to.equals(from))) {
            throw new LarderException(Reason.INVALID, from + " cannot move into itself");
        }
        Attributes seen = tree.statIfExists(to);
        Attributes target = names.prepare(to);
        if (target != null && !mayReplace) {
            throw NewNames.taken(to);
        }
        if (from.equals(to)) {
            return;
        }
        if (source.kind() == Kind.DIRECTORY) {
            preparation.forDirectory(from, to, target != null);
            moveDirectory(from, to, source, mayReplace);
        } else if (target != null && target.kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.IS_A_DIRECTORY, to + " is a directory");
        } else {
            // A deletion that was put off may have hidden another writer's file. Nobody has asked to replace that.
            RenamePreparation.FileMove move = preparation.forFile(from, to, seen != null && target != null);
            if (move != null) {
                moveFile(move, to, source, mayReplace);
            }
        }
    }

    private void moveDirectory(ObjectPath from, ObjectPath to, Attributes shown, boolean mayReplace)
            throws IOException {
        Attributes present = statAtOrigin(to);
        if (present != null && !mayReplace) {
            throw NewNames.taken(to);
        }
        intents.rename(new WritableOrigin.Move(from, inodes.stat(from), to, present, false), to, shown);
    }

    /** If another writer's file has the new name, that one stands and ours takes a conflict name. */
    private void moveFile(RenamePreparation.FileMove move, ObjectPath to, Attributes shown, boolean mayReplace)
            throws IOException {
        Attributes source = move.source();
        for (int tries = 1; ; tries++) {
            Attributes present = statAtOrigin(to);
            if (present != null && !mayReplace) {
                throw NewNames.taken(to);
            }
            boolean conflict = present != null && !origin.isSameFile(move.target(), present);
            try {
                ObjectPath name = conflict ? conflictNames.beside(to) : to;
                intents.rename(
                        new WritableOrigin.Move(move.from(), source, name, conflict ? null : present, false),
                        to,
                        shown);
                return;
            } catch (LarderException e) {
                if (tries == TRIES_MAX || (e.reason() != Reason.STALE && e.reason() != Reason.EXISTS)) {
                    throw e;
                }
                Attributes now = inodes.stat(move.from());
                if (!origin.isSameFile(source, now)) {
                    throw e;
                }
                source = now;
            }
        }
    }

    private @Nullable Attributes statAtOrigin(ObjectPath path) throws IOException {
        return requests.call(progress -> Optional.ofNullable(origin.stat(path))).orElse(null);
    }
}
