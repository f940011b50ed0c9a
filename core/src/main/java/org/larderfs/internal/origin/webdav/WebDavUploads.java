package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.util.Queue;
import java.util.UUID;
import java.util.concurrent.ArrayBlockingQueue;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.SweptDirectories;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Downloads;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Stores files whole and on a condition, on servers whose PUT may be neither. The content goes to a temporary name;
 * then the target is checked, and replaced by a MOVE that carries the condition too, for servers that honour it.
 */
final class WebDavUploads {
    private static final Logger LOG = LoggerFactory.getLogger(WebDavUploads.class);
    /** Above this, a conflict is looked for before the upload as well as after it. */
    private static final long SMALL_BYTES_MAX = 1 << 20;

    private static final int LEFTOVERS_MAX = 1000;
    private static final int COMPARE_BYTES = 128 * 1024;

    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Downloads downloads;
    private final boolean direct;
    private final SweptDirectories swept = new SweptDirectories();
    private final Queue<ObjectPath> leftovers = new ArrayBlockingQueue<>(LEFTOVERS_MAX);

    WebDavUploads(Url root, Propfinder propfinder, WebDavChanges changes, Downloads downloads) {
        this.propfinder = propfinder;
        this.changes = changes;
        this.downloads = downloads;
        // Nextcloud and ownCloud stage a PUT and honour its condition. A MOVE would cost the file its shares and
        // history.
        direct = root.segments().contains("remote.php") || root.segments().contains("public.php");
    }

    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        if (direct) {
            Validators stored = replace(path, replaces, tag -> {
                HttpCall request = changes.put(path, payload);
                if (replaces == null) {
                    request.header("If-None-Match", "*");
                }
                return tag.isEmpty() ? request : request.header("If-Match", tag);
            });
            return confirm(path, stored.file(payload.sizeBytes()), payload);
        }
        tidy(path.parent());
        if (payload.sizeBytes() > SMALL_BYTES_MAX) {
            check(path, replaces);
        }
        ObjectPath temporary = path.parent().child(TemporaryNames.forUpload());
        Attributes uploaded;
        try {
            changes.send(changes.put(temporary, payload));
            uploaded = propfinder.stat(temporary);
            if (uploaded.sizeBytes() != payload.sizeBytes()) {
                throw new LarderException(Reason.UNREACHABLE, "the origin stored only part of " + path);
            }
            replace(path, replaces, tag -> {
                HttpCall request = changes.move(temporary, path, Kind.FILE, replaces != null);
                String condition = "<" + changes.url(path, Kind.FILE) + "> ([" + tag + "])";
                return tag.isEmpty() ? request : request.header("If", condition);
            });
        } catch (IOException | RuntimeException e) {
            discard(temporary);
            throw e;
        }
        return confirm(path, uploaded, payload);
    }

    /** Notes a directory that can hold no abandoned upload. */
    void isNew(ObjectPath directory) {
        swept.add(directory);
    }

    /** Removes what killed processes left in a directory, and what this one could not remove during an outage. */
    void sweep(ObjectPath directory) throws IOException {
        propfinder.list(directory, (name, kind, attributes) -> {
            if (kind == Kind.FILE && TemporaryNames.isAbandoned(name)) {
                leftovers.offer(directory.child(name));
            }
        });
        discardLeftovers();
    }

    /** Makes the request that replaces the target, given the quoted tag for its condition, or none. */
    @FunctionalInterface
    private interface Replacement {
        HttpCall request(String tag) throws IOException;
    }

    private Validators replace(ObjectPath path, @Nullable Attributes replaces, Replacement replacement)
            throws IOException {
        String tag = replaces == null
                ? ""
                : replaces.version().etag().map(etag -> '"' + etag + '"').orElse("");
        check(path, replaces);
        while (true) {
            try {
                return changes.send(replacement.request(tag));
            } catch (LarderException e) {
                boolean refused = e.reason() == Reason.STALE || (e.reason() == Reason.BAD_REPLY && !tag.isEmpty());
                if (!refused) {
                    throw e;
                }
                check(path, replaces);
                if (tag.isEmpty()) {
                    throw new LarderException(
                            Reason.BAD_REPLY,
                            "the origin refuses to replace " + path + " (HTTP 412), yet shows no change",
                            e);
                }
                // The file is unchanged, so it is the condition that the server mishandles.
                tag = "";
            }
        }
    }

    private void check(ObjectPath path, @Nullable Attributes replaces) throws IOException {
        Attributes present = propfinder.statIfExists(path);
        if (replaces == null ? present != null : present == null || !present.matches(replaces)) {
            throw new LarderException(Reason.STALE, path + " has changed at the origin");
        }
    }

    /**
     * Finds the version of what was stored. If the server's differs from what it told us, either it renames versions
     * or another writer has come since, and only the content can say which. Our bytes must not get their version.
     */
    private Attributes confirm(ObjectPath path, Attributes uploaded, Payload payload) throws IOException {
        Attributes present = propfinder.statIfExists(path);
        if (present != null && (present.matches(uploaded) || holds(path, present, payload))) {
            return present.withVersion(present.version().settled());
        }
        return uploaded.withVersion(new Version("superseded:" + UUID.randomUUID(), false));
    }

    private boolean holds(ObjectPath path, Attributes present, Payload payload) throws IOException {
        Range whole = new Range(0, payload.sizeBytes());
        if (present.kind() != Kind.FILE || present.sizeBytes() != whole.length() || whole.length() == 0) {
            return present.kind() == Kind.FILE && present.sizeBytes() == whole.length();
        }
        ByteBuffer theirs = ByteBuffer.allocate(COMPARE_BYTES);
        try (InputStream ours = payload.open(whole);
                Body body = downloads.read(changes.url(path, Kind.FILE), present, whole)) {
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

    private void tidy(ObjectPath directory) {
        try {
            if (swept.add(directory)) {
                sweep(directory);
            } else {
                discardLeftovers();
            }
        } catch (IOException e) {
            swept.remove(directory);
            LOG.debug("cannot look for abandoned uploads: {}", e.getMessage());
        }
    }

    private void discardLeftovers() {
        ObjectPath leftover = leftovers.poll();
        while (leftover != null && discard(leftover)) {
            leftover = leftovers.poll();
        }
    }

    /** Returns false if it must be tried again later. */
    private boolean discard(ObjectPath temporary) {
        try {
            changes.delete(temporary, Kind.FILE);
            return true;
        } catch (IOException e) {
            boolean later = LarderException.is(e, Reason.UNREACHABLE) && leftovers.offer(temporary);
            LOG.debug("cannot remove an unfinished upload: {}", e.getMessage());
            return !later;
        }
    }
}
