package org.larderfs.internal.writeback;

import java.io.IOException;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Carries out a deletion that was put off. It takes only what we knew of or sent, never another writer's version. */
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

    /** One attempt. */
    void send(Transfer transfer) throws IOException {
        Draft draft = transfer.draft();
        retention.fetchForDescriptors(draft, bytes -> transfer.read(bytes));
        if (draft.originVersion() != null || draft.uploads().unconfirmed() != null) {
            Attributes present = origin.stat(draft.path());
            if (present != null
                    && (origin.isSameFile(draft.originVersion(), present)
                            || origin.findOwnUpload(draft, transfer.progress()) != null)) {
                delete(draft, present);
                present = null;
            } else if (present != null) {
                log.warn(
                        "{} was deleted here, but someone else has changed it at the origin, so it stays",
                        draft.path());
            }
            observer.found(draft.path(), present);
        }
        draft.uploads().deletionEnded();
    }

    /** A deletion that the origin refuses is given up. It would hide the file, and strike if the rights ever changed. */
    private void delete(Draft draft, Attributes present) throws IOException {
        try {
            origin.writable().delete(draft.path());
        } catch (LarderException e) {
            if (e.reason() != Reason.DENIED && e.reason() != Reason.READ_ONLY) {
                throw e;
            }
            observer.found(draft.path(), present);
            draft.uploads().deletionEnded();
            throw new LarderException(
                    e.reason(),
                    Failures.describe(e) + "; the deletion is given up, and the origin's file shows again",
                    e);
        }
    }
}
