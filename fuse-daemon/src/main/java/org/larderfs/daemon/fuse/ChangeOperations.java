package org.larderfs.daemon.fuse;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import ru.serce.jnrfuse.ErrorCodes;

/** Changing names and attributes. Each change is made in the cache first, and in the table under the same claim. */
final class ChangeOperations {
    private final Larder larder;
    private final MountSupport support;
    private final NodeTable table;
    private final PathClaims claims;
    private final Entries entries;
    private final Presentation presentation;

    ChangeOperations(
            Larder larder,
            MountSupport support,
            NodeTable table,
            PathClaims claims,
            Entries entries,
            Presentation presentation) {
        this.larder = larder;
        this.support = support;
        this.table = table;
        this.claims = claims;
        this.entries = entries;
        this.presentation = presentation;
    }

    NodeStatus makeDirectory(Name name, int mode) throws IOException {
        try (Claim claim = claims.change(name)) {
            larder.changes().makeDirectory(claim.path(), mode);
            return entries.made(name, support.stat(claim.path()));
        }
    }

    NodeStatus makeSymlink(Name name, String target) throws IOException {
        try (Claim claim = claims.change(name)) {
            orIfUnsupported(ErrorCodes.EPERM(), () -> larder.changes().makeSymlink(claim.path(), target));
            return entries.made(name, support.stat(claim.path()));
        }
    }

    void delete(Name name) throws IOException {
        try (Claim claim = claims.change(name)) {
            larder.changes().delete(claim.path());
            table.remove(name);
        }
    }

    void removeDirectory(Name name) throws IOException {
        try (Claim claim = claims.change(name)) {
            larder.changes().removeDirectory(claim.path());
            table.remove(name);
        }
    }

    /** On EXDEV, mv(1) copies and deletes. */
    void rename(Name from, Name to, boolean mayReplace) throws IOException {
        try (Claim claim = claims.change(from, to)) {
            orIfUnsupported(ErrorCodes.EXDEV(), () -> support.rename(claim.path(), claim.target(), mayReplace));
            entries.renamed(from, to);
        }
    }

    NodeStatus setAttributes(long nodeId, AttributeChange change) throws IOException {
        Node node = table.get(nodeId);
        // Everything belongs to the mount's owner.
        if (change.uid().orElse(presentation.uid()) != presentation.uid()
                || change.gid().orElse(presentation.gid()) != presentation.gid()) {
            throw new Refusal(ErrorCodes.EPERM());
        }
        if (change.isStored()) {
            node.inWriteOrder(() -> store(node, change));
        }
        return entries.status(node);
    }

    /** {@code O_TRUNC} arrives here after its open. Through that handle, no empty file is sent ahead of the data. */
    private void store(Node node, AttributeChange change) throws IOException {
        FileHandle writer = node.writer();
        if (writer != null) {
            apply(FileOperations.writable(writer), change);
            return;
        }
        try (Claim claim = claims.use(node)) {
            if (claim == null) {
                storeWithoutName(node, change);
                return;
            }
            String path = claim.path();
            if (!node.isFile()) {
                apply(path, change);
                node.accept(larder.stat(path));
            } else if (change.sizeBytes().isPresent()) {
                try (WritableFile file = larder.changes().open(path)) {
                    whileOpen(new FileHandle(0, node, true, file), () -> apply(file, change));
                }
            } else {
                try (LarderFile file = larder.open(path)) {
                    whileOpen(new FileHandle(0, node, false, file), () -> apply(path, change));
                }
            }
        }
    }

    private void storeWithoutName(Node node, AttributeChange change) throws IOException {
        FileHandle reader = node.anyHandle();
        if (reader == null) {
            throw Refusal.stale();
        }
        try (WritableFile file = support.reopenForWriting(reader.file())) {
            apply(file, change);
        }
    }

    /** An open file shows that the path still means this node, and carries the node over to the changed version. */
    private static void whileOpen(FileHandle handle, IoAction change) throws IOException {
        if (!handle.node().attach(handle)) {
            throw Refusal.stale();
        }
        try {
            change.run();
        } finally {
            handle.node().detach(handle);
        }
    }

    private static void apply(WritableFile file, AttributeChange change) throws IOException {
        if (change.sizeBytes().isPresent()) {
            file.truncate(change.sizeBytes().getAsLong());
        }
        if (change.mode().isPresent()) {
            file.setMode(change.mode().getAsInt());
        }
        if (change.mtimeNanos().isPresent()) {
            file.setTime(change.mtimeNanos().getAsLong());
        }
    }

    private void apply(String path, AttributeChange change) throws IOException {
        if (change.mode().isPresent()) {
            larder.changes().setMode(path, change.mode().getAsInt());
        }
        if (change.mtimeNanos().isPresent()) {
            larder.changes().setTime(path, change.mtimeNanos().getAsLong());
        }
    }

    private static void orIfUnsupported(int errno, IoAction change) throws IOException {
        try {
            change.run();
        } catch (LarderException e) {
            throw e.reason() == Reason.UNSUPPORTED ? new Refusal(errno) : e;
        }
    }
}
