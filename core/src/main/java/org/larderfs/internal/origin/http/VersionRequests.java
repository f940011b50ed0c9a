package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.http.RedirectTargets.RedirectTarget;
import org.larderfs.internal.origin.http.ReplyVersions.Finding;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.LarderException;

/** Gets a reply that holds the expected version of a file: from a redirect's target, the origin, or past a stale cache. */
final class VersionRequests {
    /**
     * A reply of any status. A successful one does not show another version.
     *
     * @param validated whether it proves the expected one
     */
    record CheckedReply(Reply reply, boolean validated) {}

    private final Transport transport;
    private final boolean fromProperties;
    private final RedirectTargets targets;
    private final ReplyVersions versions;

    VersionRequests(Transport transport, boolean fromProperties, RedirectTargets targets, Clock clock) {
        this.transport = transport;
        this.fromProperties = fromProperties;
        this.targets = targets;
        versions = new ReplyVersions(fromProperties, clock);
    }

    /** Sends a request for content, to where the last one for this version ended if that still serves it. */
    CheckedReply send(WebFile file, Function<Url, HttpCall> request) throws IOException {
        RedirectTarget target = file.mayGrow() ? null : targets.reusable(file);
        CheckedReply checked = target == null ? null : sendToTarget(file, target, request);
        if (checked == null) {
            checked = sendToOrigin(file, request);
            if (checked.reply().isSuccess() && !file.mayGrow()) {
                targets.learnFromRead(file, checked.reply(), checked.validated());
            }
        }
        return checked;
    }

    CheckedReply sendToOrigin(WebFile file, Function<Url, HttpCall> request) throws IOException {
        Reply reply = transport.send(request.apply(file.url()));
        if (!reply.isSuccess()) {
            return new CheckedReply(reply, false);
        }
        if (file.sizeIn(reply) > file.expected().sizeBytes()) {
            return new CheckedReply(reply, true);
        }
        Finding finding = versions.judge(file, reply);
        if (!isUsable(finding) && fromProperties && reply.url().sameServer(file.url())) {
            // Caches pass PROPFIND on but answer GET themselves, and many ignore a wish for a fresh copy.
            reply.close();
            reply = sendPastCaches(file, request);
            finding = reply.isSuccess() ? versions.judge(file, reply) : Finding.UNPROVED;
        }
        if (isUsable(finding)) {
            return new CheckedReply(reply, finding == Finding.PROVED);
        }
        try {
            return settle(file, reply, finding, request);
        } catch (IOException e) {
            reply.close();
            throw e;
        }
    }

    /** Asks the origin about a reply whose validators are not the expected ones. */
    private CheckedReply settle(WebFile file, Reply reply, Finding finding, Function<Url, HttpCall> request)
            throws IOException {
        boolean foreign = !reply.url().sameServer(file.url());
        if ((finding == Finding.OTHER_VERSION && !foreign) || !file.isCurrent()) {
            throw Downloads.changed(reply);
        }
        RedirectTarget source = targets.last(file);
        if (source != null && source.givesVersion()) {
            // The version is a tag of the target's, so only the server that gave it can show it.
            reply.close();
            CheckedReply again = sendToTarget(file, source, request);
            if (again != null && again.validated()) {
                return again;
            }
            throw Downloads.changed(again == null ? reply : again.reply());
        }
        if (finding == Finding.OTHER_VERSION) {
            throw Downloads.changed(reply);
        }
        versions.pair(file, reply);
        return new CheckedReply(reply, false);
    }

    private Reply sendPastCaches(WebFile file, Function<Url, HttpCall> request) throws IOException {
        String unseen = "larder="
                + Integer.toHexString(file.expected().version().toString().hashCode());
        Reply reply =
                transport.send(request.apply(file.url().withParameter(unseen)).header("Cache-Control", "no-cache"));
        if (reply.status() != 400 && reply.status() != 403 && reply.status() != 404) {
            return reply;
        }
        // This server takes no unknown parameter.
        reply.discard();
        return transport.send(request.apply(file.url()).header("Cache-Control", "no-cache"));
    }

    /** Null if the target no longer serves this version. */
    private @Nullable CheckedReply sendToTarget(WebFile file, RedirectTarget target, Function<Url, HttpCall> request)
            throws IOException {
        Reply reply;
        try {
            reply = transport.send(request.apply(target.url()));
        } catch (LarderException e) {
            targets.refused(file.url(), target);
            return null;
        }
        if (reply.status() == 429) {
            throw reply.failure();
        }
        if (reply.isSuccess() && (reply.status() == 206 || !reply.isHtml())) {
            boolean provedBefore = !target.provingTag().isEmpty();
            Finding finding = provedBefore && target.provingTag().equals(reply.header("ETag"))
                    ? Finding.PROVED
                    : versions.judge(file, reply);
            if (isUsable(finding)) {
                targets.served();
                return new CheckedReply(reply, finding == Finding.PROVED);
            }
        }
        reply.discard();
        targets.refused(file.url(), target);
        return null;
    }

    private static boolean isUsable(Finding finding) {
        return finding == Finding.PROVED || finding == Finding.UNPROVED;
    }
}
