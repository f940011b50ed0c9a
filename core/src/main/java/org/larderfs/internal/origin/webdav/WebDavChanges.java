package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** The requests that change a server, one each. */
final class WebDavChanges {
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

    HttpCall put(ObjectPath path, Payload payload) {
        return new HttpCall("PUT", root.child(path)).payload(payload);
    }

    HttpCall move(ObjectPath from, ObjectPath to, Kind kind, boolean overwrite) throws LarderException {
        return new HttpCall("MOVE", url(from, kind))
                .destination(destination(url(to, kind)))
                .header("Overwrite", overwrite ? "T" : "F");
    }

    /** Of a collection, with all that it holds. */
    void delete(ObjectPath path, Kind kind) throws IOException {
        try {
            send(new HttpCall("DELETE", url(path, kind)));
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    void makeCollection(ObjectPath path) throws IOException {
        send(new HttpCall("MKCOL", url(path, Kind.DIRECTORY)));
    }

    /** Returns the reply's validators. */
    Validators send(HttpCall request) throws IOException {
        Reply reply = transport.send(request);
        reply.discard();
        if (reply.status() == 409) {
            throw reply.unusable(Reason.NOT_FOUND, "its directory is missing at the origin (HTTP 409)");
        }
        if (reply.status() == 207) {
            throw reply.unusable(Reason.BAD_REPLY, "the server could do only part of the change (HTTP 207)");
        }
        return Validators.of(reply.successful());
    }

    private Url destination(Url url) throws LarderException {
        if (!propfinder.pathsAreUnescaped()) {
            return url;
        }
        String path = Names.percentDecode(url.path());
        if (path.chars().anyMatch(c -> c < ' ' || c == 0x7F || c == '?')) {
            throw new LarderException(
                    Reason.INVALID, url + ": this XRootD cannot store a path with a ? or a control character");
        }
        // It trims spaces and all that is not ASCII off the header's end, and would then replace another file.
        return url.withPath(new String(Names.toBytes(path), StandardCharsets.ISO_8859_1) + "?");
    }
}
