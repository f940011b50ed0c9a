package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.DraftUploader;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.UnlinkedFileRetention;

/** Brings a draft's business with the origin to a known end, so that its name can change. The caller holds its path. */
public final class DraftQuiescer {
    private final BackgroundWriter writer;
    private final DraftUploader uploader;
    private final UnlinkedFileRetention retention;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;

    public DraftQuiescer(
            BackgroundWriter writer,
            DraftUploader uploader,
            UnlinkedFileRetention retention,
            OriginProbe origin,
            OriginChangeExecutor requests) {
        this.writer = writer;
        this.uploader = uploader;
        this.retention = retention;
        this.origin = origin;
        this.requests = requests;
    }

    /** Afterwards no upload runs, and the outcome of the last is known. Only the origin can tell that. */
    void settleUpload(Draft draft) throws IOException {
        writer.quiesce(draft);
        if (draft.uploads().unconfirmed() != null) {
            requests.call(progress -> {
                uploader.resolve(draft, progress);
                return true;
            });
        }
    }

    /** Afterwards the draft's descriptors no longer need the origin's copy, and no closed data is left in parts. */
    void prepareToReplace(Draft draft) throws IOException {
        settleUpload(draft);
        if (draft.uploads().parts() != null && draft.state() == DraftState.UNSENT) {
            send(draft);
        }
        retention.fetchForDescriptors(draft, bytes -> {});
    }

    /** Whether the draft builds on a version that a rename of its directory may take away. A kill would strand it. */
    boolean needsItsVersion(Draft draft) {
        return draft.state() == DraftState.UNSENT
                && draft.originVersion() != null
                && origin.writable().copiesToRename();
    }

    boolean hasPartsTiedToName(Draft draft) {
        return draft.uploads().parts() != null
                && !origin.writable().parts().orElseThrow().canChangeName();
    }

    /** Sends what is committed. Parts can only be joined with all that has been written, so for them this is a sync. */
    void send(Draft draft) throws IOException {
        if (draft.uploads().parts() != null) {
            draft.commit();
        }
        writer.flushLocked(draft);
    }
}
