package org.larderfs.internal.writeback;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.Fingerprint;
import org.larderfs.internal.draft.PartialUpload;
import org.larderfs.internal.draft.UploadPayload;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * Sends a file that is larger than the cache in parts, while it is being written from start to end. The first part
 * fixes the length of all, because some stores join no others.
 */
public final class PartSender {
    /** Ten thousand of these come close to the largest object that S3 takes. */
    private static final long PART_BYTES_MAX = 512L << 20;

    /** So many files can have a part ready at once before the cache is full. */
    private static final int PARTS_IN_CACHE = 16;

    private final OriginProbe origin;
    private final RetryingOrigin remote;
    private final BaseFiles bases;
    private final DirtyPressure pressure;

    public PartSender(OriginProbe origin, RetryingOrigin remote, BaseFiles bases, DirtyPressure pressure) {
        this.origin = origin;
        this.remote = remote;
        this.bases = bases;
        this.pressure = pressure;
    }

    /** The part that could be sent now. Null if there is none, or the file is not being written at its end. */
    @Nullable
    Range nextPart(Draft draft) {
        Attributes local = draft.localAttributes();
        if (local == null
                || origin.writable().parts().isEmpty()
                || draft.appendedTo() == 0
                || !draft.state().hasChanges()
                || draft.uploads().unconfirmed() != null) {
            return null;
        }
        // The last block stays, since it is still being written.
        long readyBytes =
                Block.startOf(Block.indexOf(Math.max(0, Math.min(draft.appendedTo(), local.sizeBytes()) - 1)));
        PartialUpload sent = draft.uploads().parts();
        Range part = sent == null || sent.receipts().isEmpty()
                ? new Range(
                        0,
                        atLeastOnePart(
                                Math.min(readyBytes, Math.min(PART_BYTES_MAX, pressure.limitBytes() / PARTS_IN_CACHE))))
                : new Range(sent.sentBytes(), partBytes(sent));
        return part.end() <= readyBytes ? part : null;
    }

    void requireReachable(Draft draft, long sizeBytes) throws LarderException {
        PartialUpload sent = draft.uploads().parts();
        if (sent != null && !sent.receipts().isEmpty() && sizeBytes > partBytes(sent) * parts().partsMax()) {
            throw new LarderException(
                    Reason.NO_SPACE,
                    draft.path() + " would need more parts than the origin takes; a larger cache makes larger parts");
        }
    }

    /** The length of the parts so far. An earlier release sent parts of several lengths, so this is their mean. */
    private long partBytes(PartialUpload sent) {
        return atLeastOnePart(sent.sentBytes() / sent.receipts().size());
    }

    private long atLeastOnePart(long bytes) {
        return Block.startOf(Block.countFor(Math.max(bytes, parts().partBytesMin())));
    }

    /** Sends the next part of a file that is still being written, and frees its blocks. */
    void sendNext(Transfer transfer) throws IOException {
        Draft draft = transfer.draft();
        Range range = nextPart(draft);
        if (range == null) {
            return;
        }
        try (UploadPayload payload = draft.uploads().beginPart(range, bases, transfer)) {
            if (payload == null) {
                return;
            }
            if (payload.parts() == null) {
                draft.uploads().partsBegun(remote.call(transfer.progress(), () -> parts().begin(draft.path())));
            }
            PartialUpload before = Objects.requireNonNull(draft.uploads().parts());
            Fingerprint sent = payload.fingerprint(range.end());
            String receipt = remote.call(transfer.progress(), () -> {
                transfer.beginAttempt();
                return parts().send(
                                draft.path(), before.handle(), before.receipts().size() + 1, payload, range);
            });
            draft.uploads().partSent(before.with(receipt, sent));
        }
    }

    /** One attempt at sending the rest of the file and joining its parts. */
    Attributes complete(Draft draft, PartialUpload sent, UploadPayload payload) throws IOException {
        List<String> receipts = new ArrayList<>(sent.receipts());
        long partBytes = partBytes(sent);
        for (long offset = sent.sentBytes(); offset < payload.sizeBytes(); offset += partBytes) {
            Range range = new Range(offset, Math.min(partBytes, payload.sizeBytes() - offset));
            receipts.add(parts().send(draft.path(), sent.handle(), receipts.size() + 1, payload, range));
        }
        return parts().complete(draft.path(), sent.handle(), receipts, draft.originVersion(), payload::progressed);
    }

    /** One attempt at having the origin drop the draft's parts, if it has any. */
    void abort(Draft draft) throws IOException {
        PartialUpload sent = draft.uploads().parts();
        if (sent != null) {
            parts().abort(draft.path(), sent.handle());
        }
        draft.uploads().partsAborted();
    }

    private WritableOrigin.Parts parts() {
        return origin.writable().parts().orElseThrow();
    }
}
