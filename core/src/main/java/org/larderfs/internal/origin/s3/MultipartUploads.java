package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Makes a large object in one go: begins an upload, sends its parts in parallel, and completes or aborts it. */
final class MultipartUploads {
    private static final Logger LOG = LoggerFactory.getLogger(MultipartUploads.class);
    private static final int PARALLEL_PARTS = 8;

    /** Where the parts come from. */
    interface PartSource {
        /** Returns the part's receipt. */
        String send(String handle, int number, Range range) throws IOException;

        /** The last chance to give up, when all parts are there. */
        default void confirm() throws IOException {}
    }

    private record Unfinished(String key, String handle) {}

    private final S3Parts parts;
    private final ParallelRequests workers;

    /** Failed uploads that could not be aborted either. Their parts are invisible, but are paid for. */
    private final Queue<Unfinished> abandoned = new ArrayBlockingQueue<>(1000);

    MultipartUploads(S3Parts parts, ParallelRequests workers) {
        this.parts = parts;
        this.workers = workers;
    }

    /** All parts but the last have one length, and the last is no longer, as Cloudflare R2 demands. */
    Attributes store(
            String key,
            @Nullable Attributes replaces,
            Map<String, String> headers,
            long sizeBytes,
            long partBytesMin,
            PartSource source,
            Runnable progressed)
            throws IOException {
        String handle = parts.begin(key, headers);
        try {
            abortAbandoned();
            long partBytes = Math.max(partBytesMin, (sizeBytes - 1) / S3Parts.PARTS_MAX + 1);
            String[] receipts = new String[(int) ((sizeBytes - 1) / partBytes + 1)];
            workers.forEach(receipts.length, PARALLEL_PARTS, index -> {
                Range range = Range.between(index * partBytes, Math.min((index + 1) * partBytes, sizeBytes));
                // Repeating the whole upload for one failure among thousands of parts would never end.
                receipts[index] = Turn.repeat(() -> source.send(handle, index + 1, range));
                progressed.run();
            });
            source.confirm();
            return parts.complete(key, handle, List.of(receipts), replaces, progressed);
        } catch (IOException | RuntimeException e) {
            abort(new Unfinished(key, handle));
            if (e instanceof LarderException lost && S3Refusal.codeOf(lost).equals("NoSuchUpload")) {
                // All the data is still at hand, so a new upload will do.
                throw new LarderException(Reason.UNREACHABLE, Failures.describe(lost), lost);
            }
            throw e;
        }
    }

    /** The store has just answered, so this is a good moment. */
    private void abortAbandoned() {
        for (int left = abandoned.size(); left > 0; left--) {
            Unfinished earlier = abandoned.poll();
            if (earlier == null || !abort(earlier)) {
                return;
            }
        }
    }

    private boolean abort(Unfinished upload) {
        try {
            parts.abort(upload.key, upload.handle);
            return true;
        } catch (IOException e) {
            LOG.warn("the parts of an unfinished upload are left for now: {}", e.getMessage());
            if (S3Failures.isPassing(e)) {
                abandoned.offer(upload);
            }
            return false;
        }
    }
}
