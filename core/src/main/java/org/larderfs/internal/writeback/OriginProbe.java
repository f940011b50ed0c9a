package org.larderfs.internal.writeback;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.Fingerprint;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Asks the origin itself, past every cache, what a change should build on. Each call is one attempt. */
public final class OriginProbe {
    private final RetryingOrigin remote;

    public OriginProbe(RetryingOrigin remote) {
        this.remote = remote;
    }

    /** Only a writable mount gets this far, and it has checked its origin at the start. */
    public WritableOrigin writable() {
        return (WritableOrigin) remote.origin();
    }

    /** Null if nothing is there. */
    public @Nullable Attributes stat(ObjectPath path) throws IOException {
        try {
            return remote.origin().stat(path);
        } catch (LarderException e) {
            if (!meansAbsent(e)) {
                throw e;
            }
            return null;
        }
    }

    /** Whether a failure says that nothing is at a path, if only because a file has the name of a directory above. */
    public static boolean meansAbsent(LarderException failure) {
        return failure.reason() == Reason.NOT_FOUND || failure.reason() == Reason.NOT_A_DIRECTORY;
    }

    /** Whether the origin has what we knew, or the same file with only its links or permissions changed. */
    public boolean isSameFile(@Nullable Attributes known, @Nullable Attributes present) {
        return known == null || present == null
                ? known == null && present == null
                : present.matches(known)
                        || (remote.origin() instanceof WritableOrigin origin && origin.isSameFile(known, present));
    }

    /** What is at the draft's path, if it is the upload whose answer never came. Its bytes are read to prove that. */
    @Nullable
    Attributes findOwnUpload(Draft draft, Progress progress) throws IOException {
        Fingerprint upload = draft.uploads().unconfirmed();
        Attributes present = upload == null ? null : stat(draft.path());
        Attributes before = draft.originVersion();
        if (upload == null
                || present == null
                || (before != null && present.matches(before))
                || present.kind() != Kind.FILE
                || present.sizeBytes() != upload.sizeBytes()) {
            return null;
        }
        Fingerprint found = Fingerprint.EMPTY;
        if (present.sizeBytes() > 0) {
            try (Download download =
                    remote.download(draft.path(), present, new Range(0, present.sizeBytes()), progress)) {
                found = Fingerprint.of(present.sizeBytes(), (into, offset) -> download.readFully(into));
                download.confirm();
            }
        }
        return found.equals(upload) ? present.withVersion(present.version().settled()) : null;
    }
}
