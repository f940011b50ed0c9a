package org.larderfs.internal.write;

import java.io.IOException;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings the origin in line with one draft. It runs on a thread of the background writer, one at a time per draft. */
final class Uploader {
    private static final Logger log = LoggerFactory.getLogger(Uploader.class);

    private final Context context;
    private final Rebase rebase;
    private final PartSender parts;
    private final LateDeletion deletion;

    Uploader(Context context, PartSender parts, LateDeletion deletion) {
        this.context = context;
        this.rebase = new Rebase(context);
        this.parts = parts;
        this.deletion = deletion;
    }

    /** Sends the committed image or the deletion. Returns false if the file had to be stored under another name. */
    boolean send(Draft draft, Transfer transfer) throws IOException {
        ObjectPath path = draft.path;
        context.remote().call(transfer.progress, () -> {
            transfer.beginAttempt();
            if (draft.link == Draft.Link.DELETING) {
                deletion.send(draft, transfer);
            } else {
                Snapshot.with(context, draft, transfer, snapshot -> upload(draft, snapshot, transfer));
            }
            return path;
        });
        return path.equals(draft.path);
    }

    private void upload(Draft draft, Snapshot snapshot, Transfer transfer) throws IOException {
        if (adoptOwnUpload(draft, snapshot, transfer)) {
            return;
        }
        Attributes stored;
        try {
            stored = store(draft, snapshot);
        } catch (LarderException e) {
            if (e.reason() == Reason.STALE && adoptOwnUpload(draft, snapshot, transfer)) {
                // An attempt that had been given up for lost took effect after all.
                return;
            }
            if (e.reason() == Reason.NOT_FOUND && draft.spill == null) {
                makeParents(draft.path);
            } else if (e.reason() != Reason.STALE || !stepAside(draft)) {
                throw e;
            }
            stored = store(draft, snapshot);
        }
        finish(draft, snapshot, stored);
    }

    /** Returns whether the origin turned out to have the last attempt's bytes. */
    private boolean adoptOwnUpload(Draft draft, Snapshot snapshot, Transfer transfer) throws IOException {
        Fingerprint earlier = draft.attempt;
        Attributes found = OwnUpload.find(context, draft, transfer);
        if (found == null || earlier == null) {
            return false;
        }
        if (isOf(snapshot, earlier, draft)) {
            finish(draft, snapshot, found);
        } else {
            // The background writer comes again for what is newer.
            draft.edit(() -> rebase.ontoEarlier(draft, found));
        }
        return true;
    }

    /** One attempt at finding out what became of an upload that was cut off, without sending anything. */
    void resolve(Draft draft) throws IOException {
        Attributes found = OwnUpload.find(context, draft, new Transfer(() -> {}));
        draft.edit(() -> {
            draft.attempt = null;
            if (found != null) {
                rebase.ontoEarlier(draft, found);
            }
        });
    }

    /** The base is gone from the origin if our upload replaced it, so only what is at hand can be compared. */
    private static boolean isOf(Snapshot snapshot, Fingerprint earlier, Draft draft) throws IOException {
        try {
            return earlier.sizeBytes() == snapshot.sizeBytes()
                    && earlier.equals(snapshot.fingerprint(draft.spilled(), snapshot.sizeBytes()));
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return false;
        }
    }

    private Attributes store(Draft draft, Snapshot snapshot) throws IOException {
        Fingerprint fingerprint = snapshot.fingerprint(draft.spilled(), snapshot.sizeBytes());
        draft.edit(() -> {
            if (draft.link != Draft.Link.NAMED) {
                throw new IOException("the file was deleted");
            }
            draft.attempt = fingerprint;
            context.ledger().save(draft, new Batch());
        });
        return draft.spill == null
                ? context.origin().put(draft.path, draft.expected, snapshot)
                : parts.complete(draft, snapshot);
    }

    private void finish(Draft draft, Snapshot snapshot, Attributes stored) throws IOException {
        Attributes shown = draft.compute(() -> {
            rebase.onto(draft, snapshot, stored);
            return context.localAttributes().shown(draft.path, stored);
        });
        context.counters().uploads.increment();
        try {
            boolean overtaken = shown.mtimeNanos() != snapshot.mtimeNanos() || shown.mode() != snapshot.mode();
            if (overtaken && draft.local == null && draft.link == Draft.Link.NAMED) {
                draft.whileRelabelling(
                        () -> new Metadata(context).store(draft.path, stored, shown.mtimeNanos(), shown.mode()));
            }
            new Metadata(context).restoreDirectory(draft.path.parent());
        } catch (IOException e) {
            log.debug("Times near {} are kept only locally: {}", draft.path, Failures.describe(e));
        }
    }

    /** If somebody else has changed the path, moves the draft to a conflict name. Returns whether to try again. */
    private boolean stepAside(Draft draft) throws IOException {
        ObjectPath path = draft.path;
        Attributes theirs = context.statAtOrigin(path);
        if (draft.expects(theirs)) {
            return false;
        }
        Spill spill = draft.spill;
        if (spill != null
                && theirs != null
                && !context.origin().parts().orElseThrow().canChangeName()) {
            throw new LarderException(
                    Reason.EXISTS,
                    "someone else has changed it, and the parts that were sent can only take this name; move their version away at the origin");
        }
        ObjectPath ours = spill != null && theirs == null ? path : ConflictNames.beside(path);
        return draft.compute(() -> {
            if (draft.link != Draft.Link.NAMED) {
                return false;
            }
            context.inodes().changed(path, theirs);
            if (!ours.equals(path)) {
                draft.displacements.incrementAndGet();
                context.drafts().move(draft, ours);
                context.counters().conflict(path, ours);
            }
            draft.expected = null;
            draft.attempt = null;
            context.ledger().save(draft, new Batch());
            return true;
        });
    }

    /** Somebody has removed the directory. The file must not be lost over that. */
    private void makeParents(ObjectPath path) throws IOException {
        ObjectPath parent = path.parent();
        if (!parent.isRoot() && context.statAtOrigin(parent) == null) {
            makeParents(parent);
            context.origin().makeDirectory(parent);
            context.inodes().changed(parent, context.origin().stat(parent));
        }
    }
}
