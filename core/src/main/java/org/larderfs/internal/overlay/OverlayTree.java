package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Answers stat and list. A read-only mount has one too, so that it shows what an earlier mount could not send.
 *
 * <p>A file with changes can always be reached: the directories above it are shown whatever the origin says of them.
 */
public final class OverlayTree {
    private static final Attributes IMPLIED_DIRECTORY = Attributes.directory(0);

    private final DraftIndex drafts;
    private final InodeCache inodes;
    private final LocalAttributes localAttributes;
    private final RenameIntents renames;
    private final GrowingDrafts growing;

    public OverlayTree(
            DraftIndex drafts,
            InodeCache inodes,
            LocalAttributes localAttributes,
            RenameIntents renames,
            GrowingDrafts growing) {
        this.growing = growing;
        this.drafts = drafts;
        this.inodes = inodes;
        this.localAttributes = localAttributes;
        this.renames = renames;
    }

    public Attributes stat(ObjectPath path) throws IOException {
        renames.settleIfReachable(path);
        Draft draft = drafts.at(path);
        if (draft != null && draft.state() == DraftState.DELETING) {
            throw new LarderException(Reason.NOT_FOUND, path + " does not exist");
        }
        // The origin is not asked about the other names of a file with changes. It may be halfway through their upload.
        Attributes known = draft == null && drafts.hasLinkedFiles() ? inodes.lastKnown(path) : null;
        Attributes local = withChanges(known == null ? draft : drafts.ofFile(known));
        if (local != null) {
            return local;
        }
        Attributes present = statOrImply(path);
        Attributes origin = draft == null ? present : growing.follow(draft, present);
        local = withChanges(drafts.ofFile(origin));
        return local != null ? local : localAttributes.shown(path, origin);
    }

    /** Null unless there is a draft, and it has changes. */
    private @Nullable Attributes withChanges(@Nullable Draft draft) {
        Attributes local = draft == null ? null : draft.localAttributes();
        return draft == null || local == null
                ? null
                : localAttributes.shownWithChanges(local, draft.base() == null ? null : draft.originVersion());
    }

    /** Null if nothing is there. */
    @Nullable
    Attributes statIfExists(ObjectPath path) throws IOException {
        try {
            return stat(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return null;
        }
    }

    private Attributes statOrImply(ObjectPath path) throws IOException {
        try {
            Attributes origin = inodes.stat(path);
            return origin.kind() != Kind.DIRECTORY && drafts.hasChangesBelow(path) ? IMPLIED_DIRECTORY : origin;
        } catch (LarderException e) {
            if (!drafts.hasChangesBelow(path)) {
                throw e;
            }
            return IMPLIED_DIRECTORY;
        }
    }

    /** Whether a path is a file with changes that the origin lacks. */
    public boolean isLocal(ObjectPath path) {
        Draft draft = drafts.at(path);
        return draft != null && (draft.state().hasChanges() || draft.state() == DraftState.DELETING);
    }

    /** Whether the origin's answers about a path may mislead: it has local changes, or is in the middle of a rename. */
    public boolean isAheadOfOrigin(ObjectPath path) {
        return isLocal(path) || renames.isUnderWay(path);
    }

    public List<DirectoryEntry> list(ObjectPath directory) throws IOException {
        renames.settleForListing(directory);
        // Drafts first: an upload enters the listing before its draft goes, so no name can slip between the two.
        Map<String, Optional<Kind>> local = drafts.entriesOf(directory);
        List<DirectoryEntry> listed =
                listOrImply(directory, local.values().stream().anyMatch(Optional::isPresent));
        if (local.isEmpty()) {
            return listed;
        }
        Stream<DirectoryEntry> added = local.entrySet().stream()
                .flatMap(entry -> entry.getValue().map(kind -> new DirectoryEntry(entry.getKey(), kind)).stream());
        return Stream.concat(listed.stream().filter(entry -> !local.containsKey(entry.name())), added)
                .sorted(Comparator.comparing(DirectoryEntry::name))
                .toList();
    }

    private List<DirectoryEntry> listOrImply(ObjectPath directory, boolean implied) throws IOException {
        try {
            return inodes.list(directory).entries();
        } catch (LarderException e) {
            if (!implied || !OriginProbe.meansAbsent(e)) {
                throw e;
            }
            return List.of();
        }
    }
}
