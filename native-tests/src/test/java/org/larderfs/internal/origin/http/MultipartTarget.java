package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.faults.FuzzTarget;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;

/** A reply to several ranges fills a buffer only with bytes that follow one another in it. */
public final class MultipartTarget implements FuzzTarget {
    private static final List<Range> RANGES = List.of(new Range(2, 4), new Range(6, 2), new Range(20, 5));

    @Override
    public List<String> samples() {
        return List.of(
                "\r\n--B\r\nContent-Type: a/b\r\nContent-Range: bytes 2-7/26\r\n\r\ncdefgh\r\n--B\r\nContent-Range: bytes 20-24/26\r\n\r\nuvwxy\r\n--B--\r\n",
                "--B\ncontent-range: bytes 0-25/*\n\nabcdefghijklmnopqrstuvwxyz\n--B--");
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        List<ByteBuffer> buffers = RANGES.stream()
                .map(range -> ByteBuffer.allocate((int) range.length()))
                .toList();
        int filled;
        try {
            filled = new VectorReply(Replies.of(206, "multipart/byteranges; boundary=B", input), 26, RANGES, buffers)
                    .read();
        } catch (LarderException e) {
            return false;
        }
        assertThat(buffers)
                .filteredOn(buffer -> buffer.position() > 0)
                .hasSize(filled)
                .allMatch(buffer ->
                        !buffer.hasRemaining() && FuzzTarget.text(input).contains(FuzzTarget.text(buffer.array())));
        return filled == RANGES.size();
    }
}
