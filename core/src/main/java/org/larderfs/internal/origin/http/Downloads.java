package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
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

    private static final long COUNTED_BYTES_MAX = 1L << 30;

    private final Transport transport;
    private final boolean versionsFromProperties;
    private volatile int rangesMax = RANGES_MAX;

    /** @param versionsFromProperties whether versions come from PROPFIND, whose tags need not be those of GET */
    public Downloads(Transport transport, boolean versionsFromProperties) {
        this.transport = transport;
        this.versionsFromProperties = versionsFromProperties;
    }

    /** A checked reply whose body is {@code range}. */
    record Piece(Reply reply, Range range, boolean validated) {}

    /** An origin's stat of the file in question. */
    @FunctionalInterface
    public interface Stat {
        Attributes now() throws IOException;
    }

    public Body read(Url url, Attributes expected, Range range) throws IOException {
        return new RangeBody(this, url, expected, range);
    }

    public int rangesMax() {
        return rangesMax;
    }

    public boolean readVector(Url url, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        try (Reply reply = transport.send(new HttpCall("GET", url).header("Range", VectorReply.header(ranges)))) {
            int arrived = 0;
            if (reply.status() == 206 || reply.status() == 200) {
                boolean validated = validate(reply, expected);
                arrived = reply.status() == 200 ? 0 : scatter(reply, expected, ranges, buffers);
                if (arrived == ranges.size()) {
                    return validated;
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

    public Description describe(Url url, Attributes expected, Stat stat) throws IOException {
        Reply reply = transport.send(new HttpCall("HEAD", url)
                .header("Want-Digest", Digests.WANT_DIGEST)
                .header("Want-Repr-Digest", Digests.WANT_REPR_DIGEST));
        reply.discard();
        if (reply.status() != 200) {
            // Some servers fail a request for a digest that they lack, and some refuse HEAD.
            reply = transport.send(firstByte(url));
            reply.discard();
            if (reply.status() != 416) {
                reply.successful();
            }
        }
        if (!validate(reply, expected) && !stat.now().matches(expected)) {
            throw changed(reply);
        }
        return Digests.describe(reply);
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

    Piece fetch(Url url, Attributes expected, Range wanted) throws IOException {
        Reply reply = transport.send(new HttpCall("GET", url).header("Range", VectorReply.header(List.of(wanted))));
        long length = reply.contentLength();
        if (reply.status() == 200 && reply.header("Content-Range").isEmpty()) {
            if (reply.isEncoded() && length != expected.sizeBytes()) {
                throw compressed(reply);
            }
            if (length >= 0 && length != expected.sizeBytes()) {
                throw changed(reply);
            }
            return new Piece(reply, new Range(0, expected.sizeBytes()), validate(reply, expected));
        }
        if (reply.status() != 206 && reply.status() != 200) {
            throw reply.failure();
        }
        boolean validated = validate(reply, expected);
        ContentRange stated = ContentRange.parse(reply.header("Content-Range"));
        if (reply.isEncoded() && stated.totalBytes() != expected.sizeBytes()) {
            throw compressed(reply);
        }
        Range sent = stated.within(expected.sizeBytes(), reply);
        if (sent.offset() > wanted.offset()
                || sent.end() <= wanted.offset()
                || (length >= 0 && length != sent.length())) {
            throw reply.unusable(Reason.BAD_REPLY, "the server sent other bytes than were asked for");
        }
        return new Piece(reply, sent, validated);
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

    /** Whether the reply proves the version. Fails if it proves another. */
    private boolean validate(Reply reply, Attributes expected) throws LarderException {
        Validators.Verdict verdict = Validators.of(reply).compare(expected);
        // A storage node or a signed URL has tags and times of its own, unlike those of the door that answered the
        // stat.
        boolean foreign = reply.isFromAnotherServer()
                && (versionsFromProperties || expected.version().etag().isPresent());
        boolean otherTag = verdict == Validators.Verdict.OTHER_TAG && !versionsFromProperties;
        if (!foreign && (otherTag || verdict == Validators.Verdict.OTHER_TIME)) {
            throw changed(reply);
        }
        return verdict == Validators.Verdict.SAME;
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
