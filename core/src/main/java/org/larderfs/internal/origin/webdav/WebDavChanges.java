package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** The requests that change a server, and the conditions that they carry. */
final class WebDavChanges {
    /** A server may copy all the bytes before it answers. One that is slower than this counts as silent. */
    private static final long COPIED_BYTES_PER_SECOND_MIN = 5 << 20;

    private final Url root;
    private final Transport transport;
    private final Propfinder propfinder;

    WebDavChanges(Url root, Transport transport, Propfinder propfinder) {
        this.root = root;
        this.transport = transport;
        this.propfinder = propfinder;
    }

    Url url(ObjectPath path, Kind kind) {
        return kind == Kind.DIRECTORY ? root.child(path).asDirectory() : root.child(path);
    }

    static Duration timeToStore(long sizeBytes) {
        return Duration.ofSeconds(sizeBytes / COPIED_BYTES_PER_SECOND_MIN);
    }

    /** The tag that a condition can name. */
    static Optional<String> quotedTag(@Nullable Attributes version) {
        return Optional.ofNullable(version)
                .flatMap(known -> known.version().etag())
                .map(tag -> '"' + tag + '"');
    }

    HttpCall put(Url url, Payload payload) {
        return new HttpCall("PUT", url).payload(payload).workTime(timeToStore(payload.sizeBytes()));
    }

    /** Of a collection, with all that it holds. */
    void delete(ObjectPath path, Kind kind) throws IOException {
        try {
            if (send(new HttpCall("DELETE", url(path, kind))).status() != 204
                    && propfinder.statIfExists(path) != null) {
                throw unproved("DELETE", path + " is still there");
            }
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    void makeCollection(ObjectPath path) throws IOException {
        send(new HttpCall("MKCOL", url(path, Kind.DIRECTORY)));
        Attributes made = propfinder.statIfExists(path);
        if (made == null || made.kind() != Kind.DIRECTORY) {
            throw unproved("MKCOL", "there is no directory " + path);
        }
    }

    /** The failure for a success that a look does not bear out. A gateway in trouble gives such, so it is retried. */
    static LarderException unproved(String method, String finding) {
        return new LarderException(
                Reason.UNREACHABLE, "the origin reported success for " + method + ", but " + finding);
    }

    /**
     * Sends a request that replaces something. Servers variously honour, ignore or wrongly refuse conditions on tags, so
     * the request is preceded by a look, and a refusal that a second look does not explain costs the last condition.
     *
     * @param conditions each adds one header, the most important first
     * @param look fails unless the conditions hold
     */
    Reply sendIf(IoSupplier<HttpCall> request, List<Consumer<HttpCall>> conditions, IoAction look) throws IOException {
        look.run();
        for (int count = conditions.size(); ; count--) {
            Reply reply = sendWith(request.get(), conditions.subList(0, count));
            if (!refusesCondition(reply, count)) {
                return requireSuccess(reply);
            }
            look.run();
            if (count == 0) {
                throw reply.unusable(
                        Reason.BAD_REPLY, "the server refuses the change (HTTP 412), yet shows no conflict");
            }
        }
    }

    /** Sends a request once and without a look. Returns false if the server refuses its conditions. */
    boolean isAccepted(HttpCall request, List<Consumer<HttpCall>> conditions) throws IOException {
        Reply reply = sendWith(request, conditions);
        if (refusesCondition(reply, conditions.size())) {
            return false;
        }
        requireSuccess(reply);
        return true;
    }

    private Reply sendWith(HttpCall request, List<Consumer<HttpCall>> conditions) throws IOException {
        conditions.forEach(condition -> condition.accept(request));
        Reply reply = transport.send(request);
        reply.discard();
        return reply;
    }

    private static boolean refusesCondition(Reply reply, int conditions) {
        return reply.status() == 412 || (reply.status() == 400 && conditions > 0);
    }

    /** Returns a successful reply whose body has been read. */
    Reply send(HttpCall request) throws IOException {
        Reply reply = transport.send(request);
        reply.discard();
        return requireSuccess(reply);
    }

    private static Reply requireSuccess(Reply reply) throws LarderException {
        if (reply.status() == 409) {
            throw reply.unusable(Reason.NOT_FOUND, "its directory is missing at the origin (HTTP 409)");
        }
        if (reply.status() == 207) {
            throw reply.unusable(Reason.BAD_REPLY, "the server could do only part of the change (HTTP 207)");
        }
        return reply.successful();
    }
}
