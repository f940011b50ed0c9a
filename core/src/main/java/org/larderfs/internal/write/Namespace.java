package org.larderfs.internal.write;

import java.io.IOException;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Creates, deletes and renames. What the origin has is changed there before the call returns; a file that it has not
 * seen yet is changed only here.
 */
public final class Namespace {
    private static final int OWNER_WRITE = 0200;

    private final Workspace workspace;
    private final Context context;
    private final Removal removal;
    private final Renaming renaming;
    private final Requests requests;

    Namespace(Workspace workspace, Remnants remnants) {
        this.workspace = workspace;
        this.context = workspace.context;
        this.requests = new Requests(context.remote());
        this.removal = new Removal(workspace, remnants, requests);
        this.renaming = new Renaming(workspace, removal, requests);
    }

    public Handle open(ObjectPath path) throws IOException {
        return workspace.attach(path, true);
    }

    /** Fails as {@code EXISTS} if the name is taken. */
    public Handle create(ObjectPath path, int mode) throws IOException {
        workspace.room.run(null, () -> context.drafts().all().size() < Drafts.COUNT_MAX);
        return context.pathLocks().with(List.of(path), () -> {
            requireFree(path);
            Draft draft = new Draft(context.catalog().newId(), path, null, null);
            draft.current.mode = mode;
            draft.changed();
            synchronized (context.drafts()) {
                context.drafts().add(draft);
                context.drafts().attach(draft, true);
            }
            context.localAttributes().touchDirectory(path.parent());
            return new Handle(workspace, draft, true);
        });
    }

    public void makeDirectory(ObjectPath path, int mode) throws IOException {
        context.pathLocks().run(List.of(path), () -> {
            requireFree(path);
            requests.change(Reason.EXISTS, () -> context.origin().makeDirectory(path));
            Attributes made = requests.call(() -> context.origin().stat(path));
            context.inodes().created(path, made);
            context.localAttributes().remove(path);
            if (made.mode() != mode) {
                requests.change(
                        null,
                        () -> new Metadata(context)
                                .store(
                                        path,
                                        made,
                                        made.mtimeNanos() == 0 ? Draft.nowNanos() : made.mtimeNanos(),
                                        mode));
            }
            context.localAttributes().touchDirectory(path.parent());
        });
    }

    public void makeSymlink(ObjectPath path, String target) throws IOException {
        context.pathLocks().run(List.of(path), () -> {
            requireFree(path);
            requests.change(Reason.EXISTS, () -> context.origin().makeSymlink(path, target));
            context.inodes().changed(path, requests.call(() -> context.origin().stat(path)));
            context.localAttributes().remove(path);
            context.localAttributes().touchDirectory(path.parent());
        });
    }

    private void requireFree(ObjectPath path) throws IOException {
        if (Context.orNull(() -> workspace.stat(path)) != null) {
            throw new LarderException(Reason.EXISTS, path + " already exists");
        }
        renaming.requireTarget(path);
    }

    public void delete(ObjectPath path) throws IOException {
        context.pathLocks().run(List.of(path), () -> removal.deleteFile(path));
    }

    public void removeDirectory(ObjectPath path) throws IOException {
        context.pathLocks().run(List.of(path), () -> removal.removeDirectory(path));
    }

    public void rename(ObjectPath from, ObjectPath to) throws IOException {
        context.pathLocks().run(List.of(from, to), () -> renaming.rename(from, to));
    }

    /** Sets what is given of mtime and mode. */
    public void setAttributes(ObjectPath path, OptionalLong mtimeNanos, OptionalInt mode) throws IOException {
        Attributes shown = workspace.stat(path);
        if (shown.kind() == Kind.FILE) {
            try (Handle handle = workspace.attach(path, false)) {
                setAttributes(handle.draft, mtimeNanos, mode);
            }
            return;
        }
        if (mode.isPresent() && (mode.getAsInt() & OWNER_WRITE) == 0) {
            // Afterwards the origin might refuse the uploads into this directory.
            for (Draft draft : List.copyOf(context.drafts().in(path))) {
                workspace.writer.flush(draft, false);
            }
        }
        long time = mtimeNanos.orElse(shown.mtimeNanos());
        Attributes current = context.inodes().stat(path);
        boolean chosen = shown.kind() == Kind.DIRECTORY
                && (mtimeNanos.isPresent() || context.localAttributes().hasChosenTime(path, current));
        requests.change(null, () -> new Metadata(context).store(path, current, time, mode.orElse(shown.mode())));
        if (chosen) {
            context.localAttributes().chooseTime(path, time);
        }
    }

    void setAttributes(Draft draft, OptionalLong mtimeNanos, OptionalInt mode) throws IOException {
        if (draft.compute(() -> setLocally(draft, mtimeNanos, mode))) {
            return;
        }
        ObjectPath path = draft.path;
        context.pathLocks().run(List.of(path), () -> {
            // An upload that has just ended may still be setting times.
            workspace.writer.quiesce(draft);
            if (draft.compute(() -> setLocally(draft, mtimeNanos, mode))) {
                return;
            }
            long time = mtimeNanos.orElse(draft.current.mtimeNanos);
            int bits = mode.orElse(draft.current.mode);
            draft.whileRelabelling(() -> requests.change(
                    null,
                    () -> new Metadata(context).store(draft.path, Objects.requireNonNull(draft.expected), time, bits)));
            draft.edit(() -> {
                draft.current.mtimeNanos = time;
                draft.current.mode = bits;
            });
        });
    }

    /** Returns false for a file that is the same as the origin's. Otherwise the next upload takes the change along. */
    private boolean setLocally(Draft draft, OptionalLong mtimeNanos, OptionalInt mode) throws IOException {
        if (draft.local == null && draft.link == Draft.Link.NAMED) {
            return false;
        }
        for (Image image : Stream.of(draft.current, draft.committed)
                .filter(Objects::nonNull)
                .toList()) {
            image.mtimeNanos = mtimeNanos.orElse(image.mtimeNanos);
            image.mode = mode.orElse(image.mode);
        }
        draft.publish();
        if (draft.committed != null) {
            context.caches().tracking().stage(context.ledger().record(draft, new Batch()));
        }
        return true;
    }

    void close() {
        requests.close();
    }
}
