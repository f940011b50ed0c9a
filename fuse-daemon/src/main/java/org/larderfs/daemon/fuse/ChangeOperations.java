package org.larderfs.daemon.fuse;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.UnixAttributes.Special;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/** Changing names. Each change is made in the cache first, and in the table under the same claim. */
final class ChangeOperations {
    private static final Logger LOG = LoggerFactory.getLogger(ChangeOperations.class);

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

    NodeStatus makeDirectory(Name name, int mode, Owner caller) throws IOException {
        try (Claim claim = claims.change(name)) {
            support.changes()
                    .makeDirectory(claim.path(), Presentation.keptBits(mode, true), presentation.creator(caller));
            return entries.made(name, support.stat(claim.path()));
        }
    }

    NodeStatus makeSymlink(Name name, String target, Owner caller) throws IOException {
        try (Claim claim = claims.change(name)) {
            orIfUnsupported(
                    ErrorCodes.EPERM(),
                    () -> support.changes().makeSymlink(claim.path(), target, presentation.creator(caller)));
            return entries.made(name, support.stat(claim.path()));
        }
    }

    NodeStatus makeSpecial(Name name, Special special, int mode, Owner caller) throws IOException {
        try (Claim claim = claims.change(name)) {
            support.changes()
                    .makeSpecial(
                            claim.path(), special, Presentation.keptBits(mode, false), presentation.creator(caller));
            return entries.made(name, support.stat(claim.path()));
        }
    }

    /** Counts one more lookup of the node, under its new name. */
    NodeStatus link(long nodeId, Name name) throws IOException {
        Node node = table.get(nodeId);
        Name existing = table.namesOf(nodeId).stream().findFirst().orElseThrow(() -> new Refusal(ErrorCodes.ENOENT()));
        try (Claim claim = claims.change(existing, name)) {
            if (table.at(existing) != node
                    || !node.accept(support.stat(claim.path()).value())) {
                throw Refusal.stale();
            }
            orIfUnsupported(ErrorCodes.EPERM(), () -> support.changes().link(claim.path(), claim.target()));
            Believed<Attributes> now = support.stat(claim.target());
            node.relinked(now.value());
            table.touch(node, node.times().accessedNanos());
            return entries.linked(name, node, now);
        }
    }

    void delete(Name name) throws IOException {
        Node linked = linkedAt(name);
        try (Claim claim = claims.change(name)) {
            larder.changes().delete(claim.path());
            table.remove(name);
        }
        followNames(linked);
    }

    void removeDirectory(Name name) throws IOException {
        try (Claim claim = claims.change(name)) {
            larder.changes().removeDirectory(claim.path());
            table.remove(name);
        }
    }

    /** On EXDEV, mv(1) copies and deletes. */
    void rename(Name from, Name to, boolean mayReplace) throws IOException {
        Node moved = linkedAt(from);
        Node replaced = linkedAt(to);
        try (Claim claim = claims.change(from, to)) {
            orIfUnsupported(ErrorCodes.EXDEV(), () -> support.rename(claim.path(), claim.target(), mayReplace));
            entries.renamed(from, to);
        }
        followNames(moved);
        followNames(replaced);
    }

    private @Nullable Node linkedAt(Name name) {
        Node node = table.at(name);
        return node != null && node.attributes().unix().isLinked() ? node : null;
    }

    /** A change to one name of a file gives all of them another version and count of links. They stay one inode. */
    private void followNames(@Nullable Node node) {
        if (node == null) {
            return;
        }
        table.touch(node, node.times().accessedNanos());
        try (Claim claim = claims.use(node)) {
            if (claim != null) {
                node.relinked(support.stat(claim.path()).value());
                table.keepNumber(node, node.attributes().unix());
            }
        } catch (IOException e) {
            LOG.debug("a hard link keeps its earlier attributes for now: {}", e.getMessage());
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
