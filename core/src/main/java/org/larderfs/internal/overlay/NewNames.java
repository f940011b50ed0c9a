package org.larderfs.internal.overlay;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Checks that something can be put at a path, so that what the origin could never store is refused when it is made. */
public final class NewNames {
    private final OverlayTree tree;
    private final OriginProbe origin;
    private final DraftIndex drafts;
    private final BackgroundWriter writer;

    public NewNames(OverlayTree tree, OriginProbe origin, DraftIndex drafts, BackgroundWriter writer) {
        this.tree = tree;
        this.origin = origin;
        this.drafts = drafts;
        this.writer = writer;
    }

    /** Returns what is at the path, once a deletion there that was put off has been carried out. The caller holds it. */
    @Nullable
    Attributes prepare(ObjectPath path) throws IOException {
        if (tree.stat(path.parent()).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, path.parent() + " is not a directory");
        }
        requireStorable(path);
        Draft draft = drafts.at(path);
        if (draft != null && draft.state() == DraftState.DELETING) {
            writer.flushLocked(draft);
        }
        return tree.statIfExists(path);
    }

    void requireFree(ObjectPath path) throws IOException {
        if (tree.statIfExists(path) != null || prepare(path) != null) {
            throw taken(path);
        }
    }

    void requireStorable(ObjectPath path) throws IOException {
        if (TemporaryNames.isTemporary(path.name())) {
            throw new LarderException(
                    Reason.INVALID,
                    path + " has the form of Larder's own temporary names, which mounts hide and remove");
        }
        origin.writable().requireStorable(path);
    }

    static LarderException taken(ObjectPath path) {
        return new LarderException(Reason.EXISTS, path + " already exists");
    }
}
