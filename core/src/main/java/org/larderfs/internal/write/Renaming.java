package org.larderfs.internal.write;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Renames files and directories, under the locks of both paths. */
final class Renaming {
    private final Workspace workspace;
    private final Context context;
    private final Removal removal;
    private final Requests requests;

    Renaming(Workspace workspace, Removal removal, Requests requests) {
        this.workspace = workspace;
        this.context = workspace.context;
        this.removal = removal;
        this.requests = requests;
    }

    /** Checks that something can be put at a path, and finishes a deletion there that was put off. */
    void requireTarget(ObjectPath path) throws IOException {
        if (workspace.stat(path.parent()).kind() != Kind.DIRECTORY) {
            throw new LarderException(Reason.NOT_A_DIRECTORY, path.parent() + " is not a directory");
        }
        context.origin().requireStorable(path);
        Draft draft = context.drafts().at(path);
        if (draft != null) {
            removal.settle(List.of(draft));
        }
    }

    void rename(ObjectPath from, ObjectPath to) throws IOException {
        Attributes source = workspace.stat(from);
        if (from.equals(to)) {
            return;
        }
        if (from.isRoot() || to.isWithin(from)) {
            throw new LarderException(Reason.INVALID, from + " cannot move into itself");
        }
        requireTarget(to);
        Attributes target = Context.orNull(() -> workspace.stat(to));
        if (source.kind() == Kind.DIRECTORY) {
            if (target != null) {
                removal.requireNoLocalEntries(to);
            }
            moveDirectory(from, to);
        } else if (target != null && target.kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.IS_A_DIRECTORY, to + " is a directory");
        } else {
            moveFile(from, to, target != null);
        }
        context.localAttributes().touchDirectory(from.parent());
        context.localAttributes().touchDirectory(to.parent());
    }

    private void moveFile(ObjectPath from, ObjectPath to, boolean replacing) throws IOException {
        Draft moved = removal.named(from);
        if (moved != null) {
            workspace.writer.quiesce(moved);
            resolve(moved);
        }
        boolean unseen = moved != null && moved.expected == null && moved.spill == null;
        Draft replaced = removal.named(to);
        Attributes target = replaced == null && replacing ? context.inodes().stat(to) : null;
        if (replaced != null) {
            removal.prepareToReplace(replaced);
            resolve(replaced);
            target = replaced.expected;
            if (!unseen || replaced.spill != null) {
                sendBeforeReplacing(replaced);
            }
            // After a conflict the name is another writer's, and the target stays what we knew, so ours yields too.
            replaced = replaced.path.equals(to) ? replaced : null;
            target = replaced == null ? target : replaced.expected;
        }
        if (moved == null) {
            moveAtOrigin(from, context.inodes().stat(from), to, target, replaced);
        } else if (unseen && (target == null || target.kind() == Kind.FILE)) {
            moveUnsent(moved, to, replaced, target);
        } else {
            sendAndMove(moved, to, target, replaced);
        }
    }

    /** A crash just after the move would bring back what is unsent, to hide the file that replaced it. */
    private void sendBeforeReplacing(Draft replaced) throws IOException {
        try {
            workspace.writer.flush(replaced, true);
        } catch (LarderException e) {
            // Replacing a file that can never be sent is a way to be rid of it.
            if (replaced.spill != null || (e.reason() != Reason.DAMAGED && e.reason() != Reason.STALE)) {
                throw e;
            }
        }
    }

    /** The origin moves what it has, so it must have what is committed first. */
    private void sendAndMove(Draft moved, ObjectPath to, @Nullable Attributes target, @Nullable Draft replaced)
            throws IOException {
        if (moved.expected == null || moved.spill != null) {
            moved.edit(() -> {
                moved.wanted = true;
                context.ledger().commit(moved);
            });
        }
        workspace.writer.flush(moved, true);
        moved.whileRelabelling(
                () -> moveAtOrigin(moved.path, Objects.requireNonNull(moved.expected), to, target, replaced));
    }

    /** Only the origin can tell whether it has taken an upload that was cut off. */
    private void resolve(Draft draft) throws IOException {
        if (draft.attempt != null) {
            requests.change(null, () -> workspace.uploader.resolve(draft));
        }
    }

    /** One transaction gives the file its name and takes it from the old one, so a crash leaves one of the two. */
    private void moveUnsent(Draft moved, ObjectPath to, @Nullable Draft replaced, @Nullable Attributes target)
            throws IOException {
        moved.edit(() -> {
            if (replaced != null && replaced.isUnsent()) {
                moved.wanted = true;
                context.ledger().commit(moved);
            }
            Draft.Edit rename = () -> {
                Batch batch = new Batch();
                synchronized (context.drafts()) {
                    context.drafts().move(moved, to);
                    if (replaced != null) {
                        removal.stageUnlink(replaced, Draft.Link.UNLINKED, batch);
                    }
                }
                moved.expected = target;
                if (replaced != null) {
                    context.ledger().record(replaced, batch);
                }
                context.ledger().save(moved, batch);
                if (replaced != null) {
                    context.ledger().settle(replaced);
                }
            };
            if (replaced == null) {
                rename.run();
            } else {
                replaced.edit(rename);
            }
        });
        if (replaced != null) {
            removal.unlinked(replaced);
        }
        if (moved.isUnsent() && !context.drafts().hasWriters(moved)) {
            workspace.sendSoon(moved);
        }
    }

    private void moveAtOrigin(
            ObjectPath from, Attributes source, ObjectPath to, @Nullable Attributes target, @Nullable Draft replaced)
            throws IOException {
        Optional<Attributes> present = requests.call(() -> Optional.ofNullable(context.statAtOrigin(to)));
        boolean conflict =
                present.isPresent() && (target == null || !present.get().matches(target));
        ObjectPath name = conflict ? ConflictNames.beside(to) : to;
        Attributes shown = context.localAttributes().shown(from, source);
        Attributes now = moveObject(from, source, name);
        Draft moved = context.drafts().at(from);
        if (conflict && moved != null) {
            moved.displacements.incrementAndGet();
        }
        if (replaced != null) {
            removal.unlink(replaced, Draft.Link.UNLINKED);
        }
        context.catalog().disown(name, now);
        context.localAttributes().set(name, now, shown.mtimeNanos(), shown.mode());
        new Metadata(context).relabel(from, source, name, now);
        context.inodes().changed(from, null);
        context.localAttributes().remove(from);
        if (conflict) {
            context.inodes().changed(to, present.get());
            context.counters().conflict(to, name);
        }
    }

    private Attributes moveObject(ObjectPath from, Attributes source, ObjectPath to) throws IOException {
        try {
            return requests.call(() -> context.origin()
                    .rename(new WritableOrigin.Move(from, source, to, context.statAtOrigin(to), false), () -> {}));
        } catch (IOException e) {
            // A lost answer leaves it open which of the names exists.
            context.inodes().refresh(from);
            context.inodes().refresh(to);
            throw e;
        }
    }

    private void moveDirectory(ObjectPath from, ObjectPath to) throws IOException {
        List<Draft> inside = context.drafts().within(from);
        removal.settle(inside);
        for (Draft draft : inside) {
            workspace.writer.quiesce(draft);
            if (draft.spill != null) {
                workspace.writer.flush(draft, true);
            }
        }
        Attributes now = moveObject(from, context.inodes().stat(from), to);
        context.inodes().changed(to, null);
        context.inodes().changed(to, now);
        context.localAttributes().remove(to);
        context.localAttributes().moveTree(from, to);
        for (Draft draft : context.drafts().within(from)) {
            draft.edit(() -> follow(draft, from, to));
        }
        context.inodes().changed(from, null);
        // Files that were looked up but never listed are not found by the line above.
        context.inodes().refresh(from);
    }

    private void follow(Draft draft, ObjectPath from, ObjectPath to) throws IOException {
        ObjectPath path = draft.path.moved(from, to);
        CachedVersion base = draft.base;
        if (base != null && base.originRef().path().isWithin(from)) {
            context.catalog()
                    .relabel(
                            base.id(),
                            new OriginRef(
                                    base.originRef().path().moved(from, to),
                                    base.originRef().attributes()),
                            new Batch());
        }
        Attributes expected = draft.expected;
        if (expected != null && draft.link == Draft.Link.NAMED) {
            context.inodes().changed(path, expected);
        }
        context.drafts().move(draft, path);
        if (draft.isUnsent()) {
            context.ledger().save(draft, new Batch());
        }
    }
}
