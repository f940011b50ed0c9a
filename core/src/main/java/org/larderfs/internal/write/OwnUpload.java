package org.larderfs.internal.write;

import java.io.IOException;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Download;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Range;

/** Recognises an upload whose answer never came, so that it is not taken for somebody else's change. */
final class OwnUpload {
    private OwnUpload() {}

    /** What is at the origin, if it has the bytes of the draft's last attempt. */
    static @Nullable Attributes find(Context context, Draft draft, Transfer transfer) throws IOException {
        Fingerprint attempt = draft.attempt;
        Attributes present = attempt == null ? null : context.statAtOrigin(draft.path);
        if (attempt == null
                || present == null
                || draft.expects(present)
                || present.kind() != Kind.FILE
                || present.sizeBytes() != attempt.sizeBytes()) {
            return null;
        }
        Fingerprint found = Fingerprint.EMPTY;
        if (present.sizeBytes() > 0) {
            try (Download download = context.remote()
                    .download(draft.path, present, new Range(0, present.sizeBytes()), transfer.progress)) {
                found = found.extendedTo(present.sizeBytes(), Map.of(), (into, offset) -> download.readFully(into));
                download.confirm();
            }
        }
        return found.equals(attempt) ? present.withVersion(present.version().settled()) : null;
    }
}
