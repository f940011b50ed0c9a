package org.larderfs.internal.draft;

import java.util.ArrayList;
import java.util.List;

/**
 * The start of a file that is too large for the cache. It has gone to the origin in parts, and is not visible there yet.
 *
 * @param handle the origin's name for the upload
 * @param receipts one for each part, in order
 * @param sent the fingerprint of the bytes in those parts
 */
public record PartialUpload(String handle, List<String> receipts, Fingerprint sent) {
    public PartialUpload {
        receipts = List.copyOf(receipts);
    }

    /** An upload that has been begun, and has no part yet. */
    public static PartialUpload begun(String handle) {
        return new PartialUpload(handle, List.of(), Fingerprint.EMPTY);
    }

    public long sentBytes() {
        return sent.sizeBytes();
    }

    public PartialUpload with(String receipt, Fingerprint now) {
        List<String> more = new ArrayList<>(receipts);
        more.add(receipt);
        return new PartialUpload(handle, more, now);
    }
}
