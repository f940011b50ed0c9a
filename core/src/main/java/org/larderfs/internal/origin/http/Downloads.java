package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.http.VersionRequests.CheckedReply;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * GET and HEAD of files. Reads carry no condition, since servers ignore or mishandle them; instead each reply's
 * status, range, size and validators are checked before a byte of it is used.
 */
public final class Downloads {
    /** Half of what Apache takes, and well within every server's limit on a header. */
    private static final int RANGES_MAX = 100;

    private static final int HEADS_TO_LEARN = 3;
    private static final long COUNTED_BYTES_MAX = 1L << 30;

    private final Transport transport;
    private final RedirectTargets targets;
    private final VersionRequests requests;
    private final AtomicInteger headsWithoutChecksum = new AtomicInteger();
    private volatile boolean headsShowChecksums;
    private volatile int rangesMax = RANGES_MAX;

    /** @param versionsFromProperties whether versions come from a request such as PROPFIND, whose tags need not be those of GET */
    public Downloads(Transport transport, boolean versionsFromProperties, Clock clock) {
        this.transport = transport;
        targets = new RedirectTargets(clock);
        requests = new VersionRequests(transport, versionsFromProperties, targets, clock);
    }

    /** A checked reply whose body is {@code range}. */
    record RangeReply(Reply reply, Range range, boolean validated) {}

    public Body read(WebFile file, Range range) throws IOException {
        return new RangeBody(this, file, range, fetch(file, range), null);
    }

    /** As {@link Origin#readDescribed}. */
    public Body readDescribed(WebFile file) throws IOException {
        Range whole = new Range(0, file.expected().sizeBytes());
        CheckedReply checked = requests.send(file, url -> withDigests(new HttpCall("GET", url)));
        Reply reply = checked.reply();
        if (reply.status() == 400 || reply.status() == 403 || reply.status() == 405 || reply.status() == 501) {
            reply.discard();
            return read(file, whole);
        }
        RangeReply first = rangeOf(checked, file, whole);
        Description description = Digests.describe(reply);
        // Some servers state checksums only for HEAD, so their absence here counts once HEAD is known to have none.
        boolean complete = !description.checksums().isEmpty()
                || (!headsShowChecksums && headsWithoutChecksum.get() >= HEADS_TO_LEARN);
        return new RangeBody(this, file, whole, first, complete ? description : null);
    }

    RedirectTargets targets() {
        return targets;
    }

    public int rangesMax() {
        return rangesMax;
    }

    public boolean readVector(WebFile file, List<Range> ranges, List<ByteBuffer> buffers) throws IOException {
        Attributes expected = file.expected();
        CheckedReply checked = get(file, ranges);
        try (Reply reply = checked.reply()) {
            int arrived = 0;
            if (reply.status() == 206 || reply.status() == 200) {
                arrived = reply.status() == 200 ? 0 : scatter(reply, expected, ranges, buffers);
                if (arrived == ranges.size()) {
                    return checked.validated();
                }
            } else if (reply.status() == 416) {
                long total = ContentRange.parse(reply.header("Content-Range")).totalBytes();
                if (total >= 0 && total != expected.sizeBytes()) {
                    throw changed(reply);
                }
            } else if (reply.status() != 400 && reply.status() != 501) {
                throw reply.failure();
            }
            // A whole reply is also the right answer to ranges that cover the object.
            if (ranges.stream().mapToLong(Range::length).sum() < expected.sizeBytes()) {
                rangesMax = Math.max(1, Math.min(rangesMax, arrived));
            }
            throw reply.unusable(Reason.UNSUPPORTED, "the server does not send " + ranges.size() + " ranges at once");
        }
    }

    public Description describe(WebFile file) throws IOException {
        CheckedReply checked = requests.sendToOrigin(file, url -> withDigests(new HttpCall("HEAD", url)));
        checked.reply().discard();
        if (checked.reply().status() != 200) {
            // Some servers fail a request for a digest that they lack, and some refuse HEAD.
            checked = requests.sendToOrigin(file, Downloads::firstByte);
            checked.reply().discard();
            if (checked.reply().status() != 416) {
                checked.reply().successful();
            }
        }
        if (!checked.validated() && !file.isCurrent()) {
            throw changed(checked.reply());
        }
        Description description = Digests.describe(checked.reply());
        if (description.checksums().isEmpty()) {
            headsWithoutChecksum.updateAndGet(count -> Math.min(count + 1, HEADS_TO_LEARN));
        } else {
            headsShowChecksums = true;
        }
        return description;
    }

    /** The size of a file for which the server states none. */
    public long measure(Url url) throws IOException {
        try (Reply reply = transport.send(firstByte(url))) {
            return sizeOf(reply);
        }
    }

    static HttpCall firstByte(Url url) {
        return new HttpCall("GET", url).header("Range", "bytes=0-0");
    }

    /** The size that the reply to {@link #firstByte} shows. As a last resort the file is downloaded and counted. */
    long sizeOf(Reply reply) throws IOException {
        if (reply.status() == 416) {
            reply.discard();
            return 0;
        }
        if (reply.successful().status() != 206) {
            return lengthOf(reply);
        }
        long total = ContentRange.parse(reply.header("Content-Range")).totalBytes();
        if (total == 0) {
            return 0;
        }
        reply.discard();
        if (total > 0) {
            return total;
        }
        try (Reply whole = transport.send(new HttpCall("GET", reply.url()))) {
            return lengthOf(whole.successful());
        }
    }

    RangeReply fetch(WebFile file, Range wanted) throws IOException {
        return rangeOf(get(file, List.of(wanted)), file, wanted);
    }

    private CheckedReply get(WebFile file, List<Range> ranges) throws IOException {
        return requests.send(file, url -> new HttpCall("GET", url).header("Range", VectorReply.header(ranges)));
    }

    private static HttpCall withDigests(HttpCall request) {
        return request.header("Want-Digest", Digests.WANT_DIGEST).header("Want-Repr-Digest", Digests.WANT_REPR_DIGEST);
    }

    private static RangeReply rangeOf(CheckedReply checked, WebFile file, Range wanted) throws IOException {
        Reply reply = checked.reply();
        long sizeBytes = file.sizeIn(reply);
        long length = reply.contentLength();
        if (reply.status() == 200 && reply.header("Content-Range").isEmpty()) {
            if (reply.isEncoded() && length != sizeBytes) {
                throw compressed(reply);
            }
            if (length >= 0 && length != sizeBytes) {
                throw changed(reply);
            }
            return new RangeReply(reply, new Range(0, sizeBytes), checked.validated());
        }
        if (reply.status() != 206 && reply.status() != 200) {
            throw reply.failure();
        }
        ContentRange stated = ContentRange.parse(reply.header("Content-Range"));
        if (reply.isEncoded() && stated.totalBytes() != sizeBytes) {
            throw compressed(reply);
        }
        Range sent = stated.within(sizeBytes, reply);
        if (sent.offset() > wanted.offset()
                || sent.end() <= wanted.offset()
                || (length >= 0 && length != sent.length())) {
            throw reply.unusable(Reason.BAD_REPLY, "the server sent other bytes than were asked for");
        }
        return new RangeReply(reply, sent, checked.validated());
    }

    static LarderException changed(Reply reply) {
        return reply.unusable(Reason.STALE, "changed at the origin");
    }

    private static int scatter(Reply reply, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        try {
            return reply.isEncoded() ? 0 : new VectorReply(reply, expected.sizeBytes(), ranges, buffers).read();
        } catch (LarderException e) {
            if (e.reason() != Reason.BAD_REPLY) {
                throw e;
            }
            // A server that botches multipart replies may still answer single ranges well.
            return 0;
        }
    }

    private static long lengthOf(Reply reply) throws LarderException {
        if (reply.status() != 200) {
            throw reply.failure();
        }
        if (reply.contentLength() >= 0) {
            reply.discard();
            return reply.contentLength();
        }
        if (reply.isEncoded()) {
            throw compressed(reply);
        }
        if (!reply.isFramed()) {
            throw reply.unusable(Reason.BAD_REPLY, "the server neither states the file's size nor marks its end");
        }
        byte[] scratch = new byte[64 * 1024];
        long total = 0;
        for (int count = 0; count >= 0; count = reply.read(scratch, 0, scratch.length)) {
            total += count;
            if (total > COUNTED_BYTES_MAX) {
                throw reply.unusable(Reason.BAD_REPLY, "the server states no size, and the file is over 1 GiB");
            }
        }
        return total;
    }

    private static LarderException compressed(Reply reply) {
        return reply.unusable(Reason.BAD_REPLY, "the server compresses the file although asked not to");
    }
}
