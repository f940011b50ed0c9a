package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.Locale;
import java.util.Objects;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The chunked upload of Nextcloud and ownCloud, which gets a large file past the limits that web servers and PHP set on
 * one request. Chunks go into a collection of their own, and a MOVE of its {@code .file} joins them at the target. The
 * server removes a collection that has been left for a day.
 */
final class Nextcloud {
    /** Nextcloud takes from 5 MB to 5 GB, and 10,000 chunks. */
    private static final long CHUNK_BYTES = 10 << 20;

    private static final int CHUNKS_MAX = 10_000;
    private static final Pattern FILES = Pattern.compile("(.*/remote\\.php/dav)/files/([^/]+)/.*");
    private static final Logger LOG = LoggerFactory.getLogger(Nextcloud.class);

    private final @Nullable Url uploads;
    private final WebDavChanges changes;

    Nextcloud(Url root, WebDavChanges changes) {
        Matcher files = FILES.matcher(root.path());
        uploads = files.matches() ? root.withPath(files.group(1) + "/uploads/" + files.group(2) + "/") : null;
        this.changes = changes;
    }

    static boolean serves(Url root) {
        return root.segments().contains("remote.php") || root.segments().contains("public.php");
    }

    boolean takesInChunks(Payload payload) {
        return uploads != null && payload.sizeBytes() > CHUNK_BYTES;
    }

    /**
     * Returns the reply to the last step, or null if this server takes no chunks.
     *
     * @param look fails unless {@code replaces} still holds
     */
    @Nullable
    Reply put(ObjectPath path, @Nullable Attributes replaces, Payload payload, Destination destination, IoAction look)
            throws IOException {
        Url collection = Objects.requireNonNull(uploads).child(ObjectPath.of("larder-" + UUID.randomUUID()));
        try {
            changes.send(about(new HttpCall("MKCOL", collection), path, payload, destination));
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND || e.reason() == Reason.UNSUPPORTED || e.reason() == Reason.DENIED) {
                return null;
            }
            throw e;
        }
        try {
            long chunkBytes = Math.max(CHUNK_BYTES, (payload.sizeBytes() - 1) / CHUNKS_MAX + 1);
            for (long offset = 0; offset < payload.sizeBytes(); offset += chunkBytes) {
                Url url = collection.child(ObjectPath.of(String.format(Locale.ROOT, "%05d", offset / chunkBytes + 1)));
                Payload chunk = new PayloadRange(payload, offset, Math.min(chunkBytes, payload.sizeBytes() - offset));
                Turn.repeat(() -> changes.send(about(changes.put(url, chunk), path, payload, destination)));
                payload.progressed();
            }
            Url joined = collection.child(ObjectPath.of(".file"));
            return changes.sendIf(
                    () -> about(new HttpCall("MOVE", joined), path, payload, destination)
                            .header("Overwrite", replaces == null ? "F" : "T")
                            .workTime(WebDavChanges.timeToStore(payload.sizeBytes())),
                    destination.conditionsOn(path, replaces),
                    look);
        } catch (IOException | RuntimeException e) {
            abandon(collection);
            throw e;
        }
    }

    /** Every request names the target and its size, so that the server can check the quota and store chunks in place. */
    private static HttpCall about(HttpCall request, ObjectPath path, Payload payload, Destination destination)
            throws LarderException {
        return destination
                .name(request, path, Kind.FILE)
                .header("OC-Total-Length", Long.toString(payload.sizeBytes()))
                .progressed(payload::progressed);
    }

    private void abandon(Url collection) {
        try {
            changes.send(new HttpCall("DELETE", collection));
        } catch (IOException e) {
            LOG.debug("cannot remove the chunks of an unfinished upload: {}", e.getMessage());
        }
    }
}
