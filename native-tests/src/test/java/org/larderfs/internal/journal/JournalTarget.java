package org.larderfs.internal.journal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.faults.FuzzTarget;
import org.larderfs.model.Range;

/** The records of a journal that somebody else wrote, after its header. */
public final class JournalTarget implements FuzzTarget {
    private static final long OBJECT_BYTES = 1L << 33;

    @Override
    public List<String> samples() {
        return List.of(record(0, "first") + record(1L << 32, "second") + record(3, "overlapping"));
    }

    private static String record(long offset, String data) {
        return FuzzTarget.text(JournalFormat.recordHeader(new Range(offset, data.length()))
                        .array())
                + data;
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        ByteBuffer file =
                ByteBuffer.allocate(JournalFormat.HEADER_BYTES + input.length).put(JournalFormat.HEADER_BYTES, input);
        JournalFormat.FileBytes source = (into, position) -> {
            boolean there = position + into.remaining() <= file.limit();
            if (there) {
                into.put(file.slice((int) position, into.remaining()));
            }
            return there;
        };
        Extents extents = new Extents(1);
        long end = JournalFormat.scan(source, file.limit(), OBJECT_BYTES, (range, position) -> {
            assertThat(range.end()).isBetween(1L, OBJECT_BYTES);
            for (Range gap : extents.gaps(range)) {
                long at = position + gap.offset() - range.offset();
                extents.add(gap.offset(), at, file.slice(Math.toIntExact(at), Math.toIntExact(gap.length())));
            }
            assertThat(extents.gaps(range)).isEmpty();
        });
        assertThat(end).isBetween((long) JournalFormat.HEADER_BYTES, (long) file.limit());
        return end == file.limit();
    }
}
