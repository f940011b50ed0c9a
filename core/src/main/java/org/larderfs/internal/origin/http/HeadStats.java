package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.Attributes;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Finds out by HEAD what a URL is. */
public final class HeadStats {
    private static final Logger LOG = LoggerFactory.getLogger(HeadStats.class);
    /** What servers answer when they take GET but no HEAD, as a URL that is signed for GET does. */
    private static final Set<Integer> HEAD_REFUSALS = Set.of(400, 403, 405, 501);

    private final Transport transport;
    private final Downloads downloads;
    private final AtomicBoolean warnedOfNoValidators = new AtomicBoolean();
    /** Whether a directory may show itself only by an index under its name with a slash. */
    private volatile boolean looksForIndex;

    /** @param hasIndexes whether the server shows directories at all */
    public HeadStats(Transport transport, Downloads downloads, boolean hasIndexes) {
        this.transport = transport;
        this.downloads = downloads;
        looksForIndex = hasIndexes;
    }

    public Attributes stat(Url url) throws IOException {
        try (Reply reply = headOrGet(url)) {
            if (reply.redirectsToSlash()) {
                looksForIndex = false;
                return HttpOrigin.DIRECTORY;
            }
            if (reply.status() == 200 && reply.isHtml() && reply.url().endsInSlash()) {
                return HttpOrigin.DIRECTORY;
            }
            transport.standIns().refuseInPlaceOfFile(url, reply);
            Validators validators = Validators.of(reply);
            // Some servers never redirect: they know a directory only by its slash, or show its index under both names.
            boolean generated = reply.status() == 200 && reply.isHtml() && validators.isEmpty();
            if ((reply.status() == 404 || generated) && looksForIndex && hasIndex(url)) {
                return HttpOrigin.DIRECTORY;
            }
            Attributes file = fileOf(reply);
            if (validators.isEmpty() && file.sizeBytes() > 0 && !warnedOfNoValidators.getAndSet(true)) {
                LOG.warn("{} has neither an ETag nor a time: a change that keeps its size will not be noticed", url);
            }
            Attributes onLastMirror = onLastMirror(url, reply, file);
            if (onLastMirror != null) {
                return onLastMirror;
            }
            downloads.targets().learnFromStat(url, file, reply);
            return file;
        }
    }

    /** Falls back on a GET of one byte. Servers that know no size often answer HEAD with zero, so that is checked too. */
    Reply headOrGet(Url url) throws IOException {
        Reply reply = transport.send(new HttpCall("HEAD", url).stopAtSlash());
        reply.discard();
        boolean sizeless = reply.status() == 200 && (reply.contentLength() <= 0 || reply.isEncoded());
        if ((sizeless && !url.endsInSlash()) || HEAD_REFUSALS.contains(reply.status())) {
            return transport.send(Downloads.firstByte(url).stopAtSlash());
        }
        return reply;
    }

    private Attributes fileOf(Reply reply) throws IOException {
        long size = reply.isHead() ? reply.successful().contentLength() : downloads.sizeOf(reply);
        return Validators.of(reply).file(size);
    }

    /**
     * Mirrors agree on a file's size and time, but each has its own tag. So that a redirect to another mirror does not
     * look like a change, a file stays with the mirror that gave its version, for as long as that one has it.
     */
    private @Nullable Attributes onLastMirror(Url url, Reply reply, Attributes file) {
        RedirectTargets.RedirectTarget last = downloads.targets().last(url);
        if (last == null
                || last.url().sameServer(reply.url())
                || last.version().equals(file.version().tag())
                || file.mtimeNanos() == 0) {
            return null;
        }
        try (Reply again = headOrGet(last.url())) {
            Attributes there = fileOf(again);
            boolean same = there.version().tag().equals(last.version())
                    && there.sizeBytes() == file.sizeBytes()
                    && there.mtimeNanos() == file.mtimeNanos();
            if (same) {
                downloads.targets().learnFromStat(url, there, again);
                return there;
            }
        } catch (IOException e) {
            LOG.debug("Leaving a mirror: {}", e.getMessage());
        }
        return null;
    }

    private boolean hasIndex(Url url) throws IOException {
        try (Reply reply = headOrGet(url.asDirectory())) {
            if (reply.status() >= 500 || reply.status() == 429) {
                throw reply.failure();
            }
            return reply.isSuccess() && reply.isHtml();
        }
    }
}
