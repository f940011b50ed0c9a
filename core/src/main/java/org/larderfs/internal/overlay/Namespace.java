package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.List;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes.Special;

/**
 * The changes that programs make to the tree. What the origin has is changed there before the call returns; a file that
 * it has not seen yet is changed only here. What is made belongs to its {@code creator} or, for {@link Owner#NONE}, to
 * nobody in particular.
 */
public final class Namespace {
    private final OverlayTree tree;
    private final RenameIntents locks;
    private final DraftHandles handles;
    private final AttributeWriter attributes;
    private final Creation creation;
    private final Removal removal;
    private final Renaming renaming;
    private final Linking linking;
    private final Twins twins;

    public Namespace(
            OverlayTree tree,
            RenameIntents locks,
            DraftHandles handles,
            AttributeWriter attributes,
            Creation creation,
            Removal removal,
            Renaming renaming,
            Linking linking,
            Twins twins) {
        this.tree = tree;
        this.locks = locks;
        this.handles = handles;
        this.attributes = attributes;
        this.creation = creation;
        this.removal = removal;
        this.renaming = renaming;
        this.linking = linking;
        this.twins = twins;
    }

    public DraftHandle open(ObjectPath path) throws IOException {
        return handles.open(path, true);
    }

    /** Fails as {@code EXISTS} if the name is taken. */
    public DraftHandle create(ObjectPath path, int mode, Owner creator) throws IOException {
        creation.awaitRoomForFile();
        return handles.of(locks.computeWithPaths(List.of(path), () -> creation.file(path, mode, creator)), true);
    }

    public void makeDirectory(ObjectPath path, int mode, Owner creator) throws IOException {
        locks.withPaths(List.of(path), () -> creation.directory(path, mode, creator));
    }

    public void makeSymlink(ObjectPath path, String target, Owner creator) throws IOException {
        locks.withPaths(List.of(path), () -> creation.symlink(path, target, creator));
    }

    public void makeSpecial(ObjectPath path, Special special, int mode, Owner creator) throws IOException {
        locks.withPaths(List.of(path), () -> creation.special(path, special, mode, creator));
    }

    /** Fails as {@code UNSUPPORTED} where the origin has no hard links. */
    public void link(ObjectPath existing, ObjectPath path) throws IOException {
        linking.requireSupported();
        twins.withPaths(List.of(existing, path), null, () -> linking.link(existing, path));
    }

    public void delete(ObjectPath path) throws IOException {
        twins.withPaths(List.of(path), path, () -> removal.deleteFile(path));
    }

    public void removeDirectory(ObjectPath path) throws IOException {
        locks.withPaths(List.of(path), () -> removal.removeDirectory(path));
    }

    /** Unless it {@code mayReplace}, fails as {@code EXISTS} if the new name is taken. */
    public void rename(ObjectPath from, ObjectPath to, boolean mayReplace) throws IOException {
        twins.withPaths(List.of(from, to), to, () -> renaming.rename(from, to, mayReplace));
    }

    /** Sets what is given of the attributes. */
    public void setAttributes(ObjectPath path, AttributeUpdate update) throws IOException {
        Attributes shown = tree.stat(path);
        if (shown.kind() != Kind.FILE) {
            attributes.set(path, shown, update);
            return;
        }
        try (DraftHandle handle = handles.open(path, false)) {
            handle.setAttributes(update);
        }
    }
}
