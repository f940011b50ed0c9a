package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.UUID;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Downloads;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.http.WebFile;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** Looks at the target after an upload. A status alone proves nothing: a gateway may give 200 for what it dropped. */
final class UploadProof {
    private static final int COMPARE_BYTES = 128 * 1024;

    private final Url root;
    private final Propfinder propfinder;
    private final Downloads downloads;

    UploadProof(Url root, Propfinder propfinder, Downloads downloads) {
        this.root = root;
        this.propfinder = propfinder;
        this.downloads = downloads;
    }

    /**
     * Finds the version of what was stored. If the target's differs from what the server told us, either it renames
     * versions or another writer has come since, and only the content can say which. Our bytes must not get their version.
     *
     * @param uploaded what the server said of our content
     * @param hadArrived whether there is evidence of its own that the content was at the target, if only for a moment
     */
    Attributes confirm(
            ObjectPath path,
            @Nullable Attributes replaces,
            Payload payload,
            Attributes uploaded,
            IoSupplier<Boolean> hadArrived)
            throws IOException {
        payload.progressed();
        Attributes present = propfinder.statIfExists(path);
        if (present == null) {
            throw WebDavChanges.unproved("an upload", path + " is not there");
        }
        // Where versions are whole seconds and a size, the old content may have the version of the new.
        boolean asBefore = replaces != null && present.matches(replaces);
        if ((present.matches(uploaded) && !asBefore) || holds(path, present, payload)) {
            return present.withVersion(present.version().settled());
        }
        if (asBefore || present.version().equals(uploaded.version())) {
            throw WebDavChanges.unproved("an upload", path + " has other content");
        }
        if (!hadArrived.get()) {
            throw new LarderException(Reason.STALE, path + " holds other content than was uploaded");
        }
        return uploaded.withVersion(new Version("superseded:" + UUID.randomUUID(), false));
    }

    private boolean holds(ObjectPath path, Attributes present, Payload payload) throws IOException {
        Range whole = new Range(0, payload.sizeBytes());
        if (present.kind() != Kind.FILE || present.sizeBytes() != whole.length() || whole.length() == 0) {
            return present.kind() == Kind.FILE && present.sizeBytes() == whole.length();
        }
        ByteBuffer theirs = ByteBuffer.allocate(COMPARE_BYTES);
        try (InputStream ours = payload.openToCheck(whole);
                Body body =
                        downloads.read(new WebFile(root.child(path), present, () -> propfinder.stat(path)), whole)) {
            for (long left = whole.length(); left > 0; left -= theirs.limit()) {
                body.read(theirs.clear().limit((int) Math.min(COMPARE_BYTES, left)));
                if (!theirs.flip().equals(ByteBuffer.wrap(ours.readNBytes(theirs.limit())))) {
                    return false;
                }
            }
            return body.validated() || propfinder.stat(path).matches(present);
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return false;
        }
    }
}
