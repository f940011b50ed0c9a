package org.larderfs.internal.writeback;

import java.io.IOException;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Deletes the file of a draft at the origin. It takes only what we knew of or sent, never another writer's version. */
public final class LateDeletion {
    private static final Logger log = LoggerFactory.getLogger(LateDeletion.class);

    private final OriginProbe origin;
    private final UnlinkedFileRetention retention;
    private final UploadObserver observer;

    public LateDeletion(OriginProbe origin, UnlinkedFileRetention retention, UploadObserver observer) {
        this.origin = origin;
        this.retention = retention;
        this.observer = observer;
    }

    /**
     * One attempt at a deletion that was put off. If the origin refuses, it is given up: it would hide the file, and
     * strike if the rights ever changed.
     */
    void send(Transfer transfer) throws IOException {
        Draft draft = transfer.draft();
        retention.fetchForDescriptors(draft, bytes -> transfer.read(bytes));
        try {
            deleteOurVersion(draft, transfer.progress());
        } catch (LarderException e) {
            if (e.reason() != Reason.DENIED && e.reason() != Reason.READ_ONLY) {
                throw e;
            }
            draft.uploads().deletionEnded();
            observer.reappeared(draft.path());
            throw new LarderException(
                    e.reason(),
                    Failures.describe(e) + "; the deletion is given up, and the origin's file shows again",
                    e);
        }
        draft.uploads().deletionEnded();
    }

    /** One attempt. Returns whether the path is free at the origin afterwards, as far as the draft is concerned. */
    public boolean deleteOurVersion(Draft draft, Progress progress) throws IOException {
        if (draft.originVersion() == null && draft.uploads().unconfirmed() == null) {
            return true;
        }
        Attributes present = origin.stat(draft.path());
        if (present != null
                && (origin.isSameFile(draft.originVersion(), present)
                        || origin.findOwnUpload(draft, progress) != null)) {
            origin.writable().delete(draft.path());
            present = null;
        } else if (present != null) {
            log.warn("{} was deleted here, but someone else has changed it at the origin, so it stays", draft.path());
        }
        observer.found(draft.path(), present);
        return present == null;
    }
}
