package org.larderfs.internal.writeback;

import java.io.IOException;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.draft.Fingerprint;
import org.larderfs.internal.draft.PartialUpload;
import org.larderfs.internal.draft.UploadPayload;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Brings the origin in line with one draft: it sends the committed image, carries out a deletion, or drops parts. */
public final class DraftUploader {
    /** A file can need its directories made anew, a conflict name, and a new version of its base, one after the other. */
    private static final int OBSTACLES_MAX = 3;

    private final RetryingOrigin remote;
    private final OriginProbe origin;
    private final BaseFiles bases;
    private final PartSender parts;
    private final UploadObstacles obstacles;
    private final LateDeletion deletion;
    private final UploadObserver observer;

    public DraftUploader(
            RetryingOrigin remote,
            BaseFiles bases,
            PartSender parts,
            UploadObstacles obstacles,
            LateDeletion deletion,
            UploadObserver observer) {
        this.remote = remote;
        this.origin = new OriginProbe(remote);
        this.bases = bases;
        this.parts = parts;
        this.obstacles = obstacles;
        this.deletion = deletion;
        this.observer = observer;
    }

    public void send(Transfer transfer) throws IOException {
        Draft draft = transfer.draft();
        ObjectPath directory = draft.path().parent();
        observer.transferBegins(directory);
        try {
            remote.call(transfer.progress(), () -> attempt(transfer));
        } catch (LarderException e) {
            boolean incomplete =
                    e.reason() == Reason.DAMAGED || (e.reason() == Reason.STALE && draft.dependsOnOrigin(bases));
            throw incomplete && draft.state() == DraftState.UNSENT ? withAdvice(e) : e;
        } finally {
            observer.transferEnded(directory);
        }
    }

    private static LarderException withAdvice(LarderException failure) {
        return new LarderException(
                failure.reason(),
                Failures.describe(failure)
                        + "; it cannot be completed. 'larder unsent export' saves what is left of it,"
                        + " and 'larder unsent discard' gives it up and leaves the origin as it is",
                failure);
    }

    private boolean attempt(Transfer transfer) throws IOException {
        Draft draft = transfer.draft();
        transfer.beginAttempt();
        PartialUpload sent = draft.uploads().parts();
        if (draft.state() == DraftState.UNSENT
                && sent != null
                && sent.receipts().isEmpty()) {
            parts.abort(draft);
        }
        if (draft.state() == DraftState.UNSENT) {
            upload(transfer);
        }
        if (draft.state() == DraftState.DELETING) {
            transfer.read(0);
            deletion.send(transfer);
        }
        if (draft.state() == DraftState.ABORTING) {
            parts.abort(draft);
        }
        return true;
    }

    private void upload(Transfer transfer) throws IOException {
        for (int overcome = 0; ; overcome++) {
            try (UploadPayload payload = transfer.draft().uploads().begin(bases, transfer)) {
                if (payload != null && !adoptOwnUpload(transfer, payload)) {
                    store(transfer, payload);
                }
                return;
            } catch (LarderException e) {
                if (overcome == OBSTACLES_MAX || !obstacles.overcome(transfer, e)) {
                    throw e;
                }
            }
        }
    }

    private void store(Transfer transfer, UploadPayload payload) throws IOException {
        Draft draft = transfer.draft();
        PartialUpload sent = payload.parts();
        Attributes stored;
        try {
            draft.uploads().isUnderWay(payload.fingerprint(payload.sizeBytes()));
            stored = sent == null
                    ? origin.writable().put(draft.path(), draft.originVersion(), payload)
                    : parts.complete(draft, sent, payload);
        } catch (LarderException e) {
            // An earlier attempt that was given up for lost may have taken effect after all.
            if (e.reason() == Reason.STALE && adoptOwnUpload(transfer, payload)) {
                return;
            }
            throw e;
        }
        finish(draft, payload, stored);
    }

    /** Returns whether the origin turned out to have the bytes of the upload whose outcome was not known. */
    private boolean adoptOwnUpload(Transfer transfer, UploadPayload payload) throws IOException {
        Draft draft = transfer.draft();
        Fingerprint earlier = draft.uploads().unconfirmed();
        Attributes found = origin.findOwnUpload(draft, transfer.progress());
        if (found == null || earlier == null) {
            return false;
        }
        if (isOf(payload, earlier)) {
            finish(draft, payload, found);
        } else {
            // The background writer comes again for what is newer.
            draft.uploads().arrived(null, found, observer);
        }
        return true;
    }

    /** One attempt at finding out what became of an upload that was cut off, without sending anything. */
    public void resolve(Draft draft, Progress progress) throws IOException {
        Attributes found = origin.findOwnUpload(draft, progress);
        if (found == null) {
            draft.uploads().didNotArrive();
        } else {
            draft.uploads().arrived(null, found, observer);
        }
    }

    /** The base is gone from the origin if our upload replaced it, so only what is at hand can be compared. */
    private static boolean isOf(UploadPayload payload, Fingerprint earlier) throws IOException {
        try {
            return earlier.sizeBytes() == payload.sizeBytes()
                    && earlier.equals(payload.fingerprint(payload.sizeBytes()));
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return false;
        }
    }

    private void finish(Draft draft, UploadPayload payload, Attributes stored) throws IOException {
        draft.uploads().arrived(payload, stored, observer);
        observer.uploaded(draft, stored, payload);
    }
}
