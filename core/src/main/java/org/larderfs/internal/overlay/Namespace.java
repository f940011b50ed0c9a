package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.List;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * The changes that programs make to the tree. What the origin has is changed there before the call returns; a file that
 * it has not seen yet is changed only here.
 */
public final class Namespace {
    private final OverlayTree tree;
    private final RenameIntents locks;
    private final DraftHandles handles;
    private final AttributeWriter attributes;
    private final Creation creation;
    private final Removal removal;
    private final Renaming renaming;

    public Namespace(
            OverlayTree tree,
            RenameIntents locks,
            DraftHandles handles,
            AttributeWriter attributes,
            Creation creation,
            Removal removal,
            Renaming renaming) {
        this.tree = tree;
        this.locks = locks;
        this.handles = handles;
        this.attributes = attributes;
        this.creation = creation;
        this.removal = removal;
        this.renaming = renaming;
    }

    public DraftHandle open(ObjectPath path) throws IOException {
        return handles.open(path, true);
    }

    /** Fails as {@code EXISTS} if the name is taken. */
    public DraftHandle create(ObjectPath path, int mode) throws IOException {
        creation.awaitRoomForFile();
        return handles.of(locks.computeWithPaths(List.of(path), () -> creation.file(path, mode)), true);
    }

    public void makeDirectory(ObjectPath path, int mode) throws IOException {
        locks.withPaths(List.of(path), () -> creation.directory(path, mode));
    }

    public void makeSymlink(ObjectPath path, String target) throws IOException {
        locks.withPaths(List.of(path), () -> creation.symlink(path, target));
    }

    public void delete(ObjectPath path) throws IOException {
        locks.withPaths(List.of(path), () -> removal.deleteFile(path));
    }

    public void removeDirectory(ObjectPath path) throws IOException {
        locks.withPaths(List.of(path), () -> removal.removeDirectory(path));
    }

    /** Unless it {@code mayReplace}, fails as {@code EXISTS} if the new name is taken. */
    public void rename(ObjectPath from, ObjectPath to, boolean mayReplace) throws IOException {
        locks.withPaths(List.of(from, to), () -> renaming.rename(from, to, mayReplace));
    }

    /** Sets what is given of mtime and mode. */
    public void setAttributes(ObjectPath path, OptionalLong mtimeNanos, OptionalInt mode) throws IOException {
        Attributes shown = tree.stat(path);
        if (shown.kind() != Kind.FILE) {
            attributes.set(path, shown, mtimeNanos, mode);
            return;
        }
        try (DraftHandle handle = handles.open(path, false)) {
            handle.setAttributes(mtimeNanos, mode);
        }
    }
}
