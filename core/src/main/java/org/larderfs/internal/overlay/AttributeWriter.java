package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Sets the times, modes and owners that programs ask for. */
public final class AttributeWriter {
    private static final int OWNER_WRITE = 0200;

    private final OriginAttributes originAttributes;
    private final LocalAttributes localAttributes;
    private final InodeCache inodes;
    private final DraftIndex drafts;
    private final BackgroundWriter writer;
    private final RenameIntents locks;
    private final OriginChangeExecutor requests;

    public AttributeWriter(
            OriginAttributes originAttributes,
            LocalAttributes localAttributes,
            InodeCache inodes,
            DraftIndex drafts,
            BackgroundWriter writer,
            RenameIntents locks,
            OriginChangeExecutor requests) {
        this.originAttributes = originAttributes;
        this.localAttributes = localAttributes;
        this.inodes = inodes;
        this.drafts = drafts;
        this.writer = writer;
        this.locks = locks;
        this.requests = requests;
    }

    /** A draft's attributes as programs see them. Null for one that has lost its name without having changed. */
    @Nullable
    Attributes of(Draft draft) {
        Attributes local = draft.localAttributes();
        Attributes version = draft.originVersion();
        if (local != null) {
            return localAttributes.shownWithChanges(local, draft.base() == null ? null : version);
        }
        return version != null && draft.state().isNamed() ? localAttributes.shown(draft.path(), version) : null;
    }

    /** For a file. If it has changes, the next upload takes these along. */
    void set(Draft draft, AttributeUpdate update) throws IOException {
        if (draft.updateLocally(update)) {
            return;
        }
        locks.withPaths(List.of(draft.path()), () -> {
            // An upload that has just ended may still be setting times.
            writer.quiesce(draft);
            if (!draft.updateLocally(update)) {
                storeAtOrigin(draft, update);
            }
        });
    }

    private void storeAtOrigin(Draft draft, AttributeUpdate update) throws IOException {
        Attributes version = Objects.requireNonNull(draft.originVersion());
        ChosenAttributes chosen = update.applyTo(localAttributes.chosen(draft.path(), version));
        requests.change(
                draft.path(),
                again -> originAttributes.store(draft.path(), Objects.requireNonNull(draft.originVersion()), chosen));
        draft.updatedAtOrigin(update);
    }

    /** For a directory or a link, which programs see as {@code shown}. */
    void set(ObjectPath path, Attributes shown, AttributeUpdate update) throws IOException {
        if ((update.mode().orElse(OWNER_WRITE) & OWNER_WRITE) == 0) {
            // Afterwards the origin might refuse the uploads into this directory.
            for (Draft draft : drafts.within(path)) {
                if (draft.path().parent().equals(path)) {
                    writer.flush(draft);
                }
            }
        }
        Attributes current = inodes.stat(path);
        ChosenAttributes chosen = update.applyTo(localAttributes.chosen(path, current));
        boolean timeChosen = shown.kind() == Kind.DIRECTORY
                && (update.mtimeNanos().isPresent() || localAttributes.hasChosenTime(path, current));
        requests.change(path, again -> originAttributes.store(path, current, chosen));
        if (timeChosen) {
            localAttributes.chooseTime(path, chosen.mtimeNanos());
        }
    }
}
