package org.larderfs.internal.engine;

import java.io.IOException;
import org.larderfs.WritableFile;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.overlay.DraftHandle;
import org.larderfs.internal.overlay.Namespace;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes.Special;

/**
 * The changes that a mount makes beyond {@link org.larderfs.Changes}: those that involve owners, hard links or special
 * files. The kernel has checked the caller's rights by then. {@link Namespace} describes each.
 */
public final class MountChanges {
    private final CloseGuard gate;
    private final Namespace namespace;

    MountChanges(CloseGuard gate, Namespace namespace) {
        this.gate = gate;
        this.namespace = namespace;
    }

    public WritableFile create(String path, int mode, Owner creator) throws IOException {
        return gate.call(() -> new ChangesImpl.Writable(gate, namespace.create(ObjectPath.of(path), mode, creator)));
    }

    public void makeDirectory(String path, int mode, Owner creator) throws IOException {
        gate.run(() -> namespace.makeDirectory(ObjectPath.of(path), mode, creator));
    }

    public void makeSymlink(String path, String target, Owner creator) throws IOException {
        gate.run(() -> namespace.makeSymlink(ObjectPath.of(path), target, creator));
    }

    public void makeSpecial(String path, Special special, int mode, Owner creator) throws IOException {
        gate.run(() -> namespace.makeSpecial(ObjectPath.of(path), special, mode, creator));
    }

    public void link(String existing, String path) throws IOException {
        gate.run(() -> namespace.link(ObjectPath.of(existing), ObjectPath.of(path)));
    }

    public void update(String path, AttributeUpdate update) throws IOException {
        gate.run(() -> namespace.setAttributes(ObjectPath.of(path), update));
    }

    public void update(WritableFile file, AttributeUpdate update) throws IOException {
        gate.run(() -> handleOf(file).setAttributes(update));
    }

    /** Fills as much of a range with zeros as lies within the file. */
    public void zero(WritableFile file, Range range) throws IOException {
        gate.run(() -> handleOf(file).zero(range));
    }

    private static DraftHandle handleOf(WritableFile file) {
        return (DraftHandle) ((LarderFileImpl) file).descriptor();
    }
}
