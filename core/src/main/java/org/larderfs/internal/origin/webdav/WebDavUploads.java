package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;

/**
 * Stores files whole and on a condition, on servers whose PUT may be neither. The content goes to a temporary name;
 * then the target is checked, and replaced by a MOVE that carries the condition too, for servers that honour it.
 *
 * <p>Two kinds of server get a conditional PUT to the target instead: those without MOVE, and Nextcloud, which stages
 * a PUT itself and where a MOVE would cost the file its shares and history.
 */
final class WebDavUploads {
    /** Above this, a conflict is looked for before the upload as well as after it. */
    private static final long SMALL_BYTES_MAX = 1 << 20;

    private final Url root;
    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Moves moves;
    private final Leftovers leftovers;
    private final UploadProof proof;
    private final Nextcloud nextcloud;

    WebDavUploads(
            Url root,
            Propfinder propfinder,
            WebDavChanges changes,
            Moves moves,
            Leftovers leftovers,
            UploadProof proof,
            Nextcloud nextcloud) {
        this.root = root;
        this.propfinder = propfinder;
        this.changes = changes;
        this.moves = moves;
        this.leftovers = leftovers;
        this.proof = proof;
        this.nextcloud = nextcloud;
    }

    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        IoAction look = () -> {
            payload.progressed();
            requireUnchanged(path, replaces);
            payload.progressed();
        };
        if (Nextcloud.serves(root)) {
            return putOnNextcloud(path, replaces, payload, look);
        }
        leftovers.tidy(path.parent());
        Destination destination = moves.destination(path.parent(), payload::progressed);
        return destination == null
                ? putInPlace(path, replaces, payload, look)
                : putAndMove(path, replaces, payload, destination, look);
    }

    /** Takes the way that {@link #put} would, and returns false if the server refuses the condition. */
    boolean putUnchecked(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        Destination destination = Nextcloud.serves(root) ? null : moves.destination(path.parent(), payload::progressed);
        if (destination == null) {
            return changes.isAccepted(plainPut(path, replaces, payload), conditionsOfPut(replaces));
        }
        ObjectPath temporary = path.parent().child(TemporaryNames.forUpload());
        try {
            changes.send(changes.put(root.child(temporary), payload));
            return changes.isAccepted(
                    moves.request(destination, temporary, path, Kind.FILE, replaces != null),
                    destination.conditionsOn(path, replaces));
        } finally {
            leftovers.discard(temporary);
        }
    }

    private Attributes putAndMove(
            ObjectPath path, @Nullable Attributes replaces, Payload payload, Destination destination, IoAction look)
            throws IOException {
        if (payload.sizeBytes() > SMALL_BYTES_MAX) {
            look.run();
        }
        ObjectPath temporary = path.parent().child(TemporaryNames.forUpload());
        try {
            changes.send(changes.put(root.child(temporary), payload));
            payload.progressed();
            Attributes uploaded = propfinder.statIfExists(temporary);
            if (uploaded == null || uploaded.sizeBytes() != payload.sizeBytes()) {
                throw WebDavChanges.unproved("an upload", "has not stored all of " + path);
            }
            changes.sendIf(
                    () -> moves.request(destination, temporary, path, Kind.FILE, replaces != null)
                            .progressed(payload::progressed)
                            .workTime(WebDavChanges.timeToStore(payload.sizeBytes())),
                    destination.conditionsOn(path, replaces),
                    look);
            return proof.confirm(path, replaces, payload, uploaded, () -> propfinder.statIfExists(temporary) == null);
        } catch (IOException | RuntimeException e) {
            if (e instanceof LarderException known && known.reason() != Reason.DAMAGED) {
                leftovers.discard(temporary);
            } else {
                leftovers.discardBrokenOff(temporary);
            }
            throw e;
        }
    }

    private Attributes putOnNextcloud(ObjectPath path, @Nullable Attributes replaces, Payload payload, IoAction look)
            throws IOException {
        if (nextcloud.takesInChunks(payload)) {
            look.run();
            Destination destination = moves.destination(path.parent(), payload::progressed);
            Reply joined = destination == null ? null : nextcloud.put(path, replaces, payload, destination, look);
            if (joined != null) {
                return confirm(path, replaces, payload, joined);
            }
        }
        return putInPlace(path, replaces, payload, look);
    }

    private Attributes putInPlace(ObjectPath path, @Nullable Attributes replaces, Payload payload, IoAction look)
            throws IOException {
        Reply reply = changes.sendIf(() -> plainPut(path, replaces, payload), conditionsOfPut(replaces), look);
        return confirm(path, replaces, payload, reply);
    }

    private HttpCall plainPut(ObjectPath path, @Nullable Attributes replaces, Payload payload) {
        HttpCall request = changes.put(root.child(path), payload);
        return replaces == null ? request.header("If-None-Match", "*") : request;
    }

    private static List<Consumer<HttpCall>> conditionsOfPut(@Nullable Attributes replaces) {
        List<Consumer<HttpCall>> conditions = new ArrayList<>();
        WebDavChanges.quotedTag(replaces).ifPresent(tag -> conditions.add(request -> request.header("If-Match", tag)));
        return conditions;
    }

    /** A reply that names the new version is a well-formed result. One that names none leaves it to the content. */
    private Attributes confirm(ObjectPath path, @Nullable Attributes replaces, Payload payload, Reply reply)
            throws IOException {
        Validators stored = Validators.of(reply);
        Attributes uploaded = stored.etag().isEmpty()
                ? Attributes.file(payload.sizeBytes(), 0, Version.NONE)
                : stored.file(payload.sizeBytes());
        return proof.confirm(
                path, replaces, payload, uploaded, () -> !stored.etag().isEmpty());
    }

    private void requireUnchanged(ObjectPath path, @Nullable Attributes replaces) throws IOException {
        Attributes present = propfinder.statIfExists(path);
        if (replaces == null ? present != null : present == null || !present.matches(replaces)) {
            throw new LarderException(Reason.STALE, path + " has changed at the origin");
        }
    }
}
