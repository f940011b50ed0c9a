package org.larderfs.daemon.fuse;

import static org.larderfs.model.UnixAttributes.NO_ID;

import java.io.IOException;
import java.util.OptionalInt;
import java.util.OptionalLong;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.IoAction;

/** Setting sizes, modes, owners and times. The kernel has checked the caller's rights against what the mount shows. */
final class AttributeOperations {
    private static final AttributeUpdate NO_UPDATE =
            new AttributeUpdate(OptionalLong.empty(), OptionalInt.empty(), Owner.NONE);

    private final Larder larder;
    private final MountSupport support;
    private final NodeTable table;
    private final PathClaims claims;
    private final Entries entries;
    private final Presentation presentation;

    AttributeOperations(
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

    NodeStatus set(long nodeId, AttributeChange change, Owner caller) throws IOException {
        Node node = table.get(nodeId);
        long atimeBefore = node.times().atimeNanos(node.attributes().mtimeNanos());
        AttributeUpdate update = new AttributeUpdate(
                change.mtimeNanos(),
                change.mode().isPresent()
                        ? OptionalInt.of(Presentation.keptBits(change.mode().getAsInt(), node.isDirectory()))
                        : OptionalInt.empty(),
                caller.uid() == 0
                        ? change.owner()
                        : whatDiffers(change.owner(), presentation.ownerOf(node.attributes())));
        if (change.sizeBytes().isPresent() || !update.equals(NO_UPDATE)) {
            node.inWriteOrder(() -> store(node, change.sizeBytes(), update));
        }
        // A truncation moves the mtime, and the change time with it.
        if (change.sizeBytes().isEmpty()) {
            boolean setsTimes =
                    change.atimeNanos().isPresent() || change.mtimeNanos().isPresent();
            table.touch(
                    node,
                    setsTimes
                            ? OptionalLong.of(change.atimeNanos().orElse(atimeBefore))
                            : node.times().accessedNanos());
        }
        return entries.status(node);
    }

    /**
     * The kernel lets anybody name the owner that their file shows already. At the origin the file may be somebody
     * else's, and taking it over there is for root alone.
     */
    private static Owner whatDiffers(Owner wanted, Owner shown) {
        return new Owner(
                wanted.uid() == shown.uid() ? NO_ID : wanted.uid(), wanted.gid() == shown.gid() ? NO_ID : wanted.gid());
    }

    /** {@code O_TRUNC} arrives here after its open. Through that handle, no empty file is sent ahead of the data. */
    private void store(Node node, OptionalLong sizeBytes, AttributeUpdate update) throws IOException {
        FileHandle writer = node.writer();
        if (writer != null) {
            apply(FileOperations.writable(writer), sizeBytes, update);
            return;
        }
        try (Claim claim = claims.use(node)) {
            if (claim == null) {
                storeWithoutName(node, sizeBytes, update);
                return;
            }
            String path = claim.path();
            if (!node.isFile()) {
                // The rights were checked for this node, so nothing else that has come to have its name may be changed.
                if (!node.accept(larder.stat(path))) {
                    throw Refusal.stale();
                }
                support.changes().update(path, update);
                node.accept(larder.stat(path));
            } else if (sizeBytes.isPresent()) {
                try (WritableFile file = larder.changes().open(path)) {
                    whileOpen(new FileHandle(0, node, true, file), () -> apply(file, sizeBytes, update));
                }
            } else {
                try (LarderFile file = larder.open(path)) {
                    whileOpen(
                            new FileHandle(0, node, false, file),
                            () -> support.changes().update(path, update));
                }
            }
        }
    }

    private void storeWithoutName(Node node, OptionalLong sizeBytes, AttributeUpdate update) throws IOException {
        FileHandle reader = node.anyHandle();
        if (reader == null) {
            throw Refusal.stale();
        }
        try (WritableFile file = support.reopenForWriting(LostFile.refuse(reader.file()))) {
            apply(file, sizeBytes, update);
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

    private void apply(WritableFile file, OptionalLong sizeBytes, AttributeUpdate update) throws IOException {
        if (sizeBytes.isPresent()) {
            file.truncate(sizeBytes.getAsLong());
        }
        if (!update.equals(NO_UPDATE)) {
            support.changes().update(file, update);
        }
    }
}
