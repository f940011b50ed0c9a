package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Spreads a reply to several ranges over their buffers. The server may have merged, reordered or left out some. */
final class VectorReply {
    private static final Pattern BOUNDARY = Pattern.compile("(?i)multipart/.*boundary=\"?([^\";]+)");
    private static final int LINE_BYTES_MAX = 1024;
    private static final int LINES_MAX = 32;
    /** Merged ranges bring the gaps along. Past this, single requests are cheaper. */
    private static final long WASTE_BYTES_MAX = 256 * 1024;

    private final Reply reply;
    private final long sizeBytes;
    private final List<Range> ranges;
    private final List<ByteBuffer> buffers;
    private final BitSet filled = new BitSet();
    private long wasteBytes;

    VectorReply(Reply reply, long sizeBytes, List<Range> ranges, List<ByteBuffer> buffers) {
        this.reply = reply;
        this.sizeBytes = sizeBytes;
        this.ranges = ranges;
        this.buffers = buffers;
    }

    /** The Range header. Ranges that touch are asked for as one. */
    static String header(List<Range> ranges) {
        StringBuilder header = new StringBuilder("bytes=").append(ranges.get(0).offset());
        for (int i = 1; i < ranges.size(); i++) {
            if (ranges.get(i).offset() != ranges.get(i - 1).end()) {
                header.append('-').append(ranges.get(i - 1).end() - 1);
                header.append(',').append(ranges.get(i).offset());
            }
        }
        return header.append('-')
                .append(ranges.get(ranges.size() - 1).end() - 1)
                .toString();
    }

    /** Returns how many of the ranges arrived whole. */
    int read() throws IOException {
        Matcher boundary = BOUNDARY.matcher(reply.header("Content-Type"));
        if (!boundary.lookingAt() || !reply.header("Content-Range").isEmpty()) {
            if (readPart(ContentRange.parse(reply.header("Content-Range")).within(sizeBytes, reply))) {
                reply.discard();
            }
            return filled.cardinality();
        }
        String delimiter = "--" + boundary.group(1).strip();
        String line = line();
        for (int i = 0; i < LINES_MAX && !line.strip().equals(delimiter); i++) {
            line = line();
        }
        String lineEnd = line.endsWith("\r\n") ? "\r\n" : "\n";
        for (int parts = 0; line.strip().equals(delimiter) && parts < ranges.size(); parts++) {
            if (!readPart(partRange())) {
                return filled.cardinality();
            }
            // A part of the wrong length would have taken some of this, or left some of its own.
            line = line().equals(lineEnd) ? line() : "";
        }
        if (!line.strip().equals(delimiter + "--")) {
            throw malformed();
        }
        reply.discard();
        return filled.cardinality();
    }

    private Range partRange() throws IOException {
        String value = "";
        for (int i = 0; i < LINES_MAX; i++) {
            String[] header = line().strip().split(":", 2);
            if (header[0].isEmpty()) {
                return ContentRange.parse(value).within(sizeBytes, reply);
            }
            value = header.length == 2 && header[0].equalsIgnoreCase("Content-Range") ? header[1] : value;
        }
        throw malformed();
    }

    /** Returns false, having read nothing, if too much of the part is unwanted. */
    private boolean readPart(Range part) throws IOException {
        int[] inside = IntStream.range(0, ranges.size())
                .filter(i -> !filled.get(i)
                        && ranges.get(i).offset() >= part.offset()
                        && ranges.get(i).end() <= part.end())
                .toArray();
        wasteBytes += part.length()
                - Arrays.stream(inside).mapToLong(i -> ranges.get(i).length()).sum();
        if (wasteBytes > WASTE_BYTES_MAX) {
            return false;
        }
        long position = part.offset();
        for (int i : inside) {
            Range range = ranges.get(i);
            RangeBody.skip(reply, range.offset() - position);
            for (position = range.offset(); position < range.end(); ) {
                position += RangeBody.transfer(reply, buffers.get(i), range.end() - position);
            }
            filled.set(i);
        }
        RangeBody.skip(reply, part.end() - position);
        return true;
    }

    /** With its line end, unless the reply ends first. */
    private String line() throws IOException {
        byte[] line = new byte[LINE_BYTES_MAX];
        for (int length = 0; length < line.length; length++) {
            int count = reply.read(line, length, 1);
            if (count < 0 || line[length] == '\n') {
                return new String(line, 0, count < 0 ? length : length + 1, StandardCharsets.ISO_8859_1);
            }
        }
        throw malformed();
    }

    private LarderException malformed() {
        return reply.unusable(Reason.BAD_REPLY, "the reply to several ranges is malformed");
    }
}
