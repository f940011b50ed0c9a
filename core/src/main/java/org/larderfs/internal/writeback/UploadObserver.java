package org.larderfs.internal.writeback;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftUploads;
import org.larderfs.internal.draft.UploadPayload;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Keeps what programs see in step with what uploads do at the origin. Called on the threads of uploads. */
public interface UploadObserver extends DraftUploads.StoredListener {
    /** The origin is about to catch up with a change in this directory. */
    void transferBegins(ObjectPath directory);

    void transferEnded(ObjectPath directory);

    /** An upload is complete, and the draft has been rebased on it. {@code sent} has the time and mode that it carried. */
    void uploaded(Draft draft, Attributes stored, UploadPayload sent);

    /** The origin has been seen to have this at a path; null for nothing. */
    void found(ObjectPath path, @Nullable Attributes present);

    /** A deletion has been given up, so whatever the origin has at the path shows again. */
    void reappeared(ObjectPath path);

    /** A file has had to take a conflict name. */
    void displaced(ObjectPath from, ObjectPath to) throws IOException;
}
