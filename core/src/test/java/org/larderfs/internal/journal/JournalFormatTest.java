package org.larderfs.internal.journal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

class JournalFormatTest {
    private static final int OBJECT_BYTES = 5000;

    private record Record(Range range, long position) {}

    @Test
    void aBlobIsNamedAsJCacheNamesIt() {
        assertThat(BlobFile.nameFor(List.of(new Range(0, 100), new Range(4096, 200))))
                .startsWith("53434726")
                .endsWith("23bf7419");
    }

    @Property(seed = "1", tries = 300)
    void aJournalCutAnywhereYieldsExactlyItsWholeRecords(@ForAll long seed, @ForAll @IntRange(max = 3000) int cut)
            throws IOException {
        List<Record> written = new ArrayList<>();
        byte[] whole = journal(new Random(seed), written);
        byte[] file = Arrays.copyOf(whole, Math.min(whole.length, JournalFormat.HEADER_BYTES + cut));

        assertThat(scan(file))
                .isEqualTo(written.stream()
                        .filter(record -> record.position() + record.range().length() <= file.length)
                        .toList());
    }

    @Property(seed = "2", tries = 500)
    void damageNeverYieldsARecordOutsideTheFileOrTheObject(@ForAll long seed, @ForAll long word) throws IOException {
        Random random = new Random(seed);
        List<Record> written = new ArrayList<>();
        byte[] file = journal(random, written);
        int victim = random.nextInt(written.size());
        ByteBuffer.wrap(file)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong((int) written.get(victim).position() - 8 - 8 * random.nextInt(2), word);

        List<Record> found = scan(file);

        assertThat(found.subList(0, victim)).isEqualTo(written.subList(0, victim));
        for (Record record : found) {
            assertThat(record.range().end()).isLessThanOrEqualTo(OBJECT_BYTES);
            assertThat(record.position() + record.range().length()).isLessThanOrEqualTo(file.length);
        }
    }

    @Property(seed = "3", tries = 200)
    void gapsAreExactlyTheBytesThatWereNeverAdded(@ForAll long seed) {
        Random random = new Random(seed);
        Extents extents = new Extents(1);
        BitSet model = new BitSet();
        for (int i = 0; i < 30; i++) {
            Range range = new Range(random.nextInt(300_000), random.nextInt(1 << random.nextInt(18)));
            BitSet expected = new BitSet();
            expected.set((int) range.offset(), (int) range.end());
            expected.andNot(model);
            BitSet reported = new BitSet();
            for (Range gap : extents.gaps(range)) {
                reported.set((int) gap.offset(), (int) gap.end());
                extents.add(gap.offset(), 0, ByteBuffer.allocate((int) gap.length()));
            }
            assertThat(reported.equals(expected)).as("the gaps of %s", range).isTrue();
            model.or(reported);
        }
    }

    private static byte[] journal(Random random, List<Record> written) {
        ByteBuffer file =
                ByteBuffer.allocate(8192).put(JournalFormat.header(Attributes.file(OBJECT_BYTES, 1, Version.NONE)));
        for (int i = random.nextInt(12); i >= 0; i--) {
            Range range = new Range(random.nextInt(OBJECT_BYTES - 400), 1 + random.nextInt(400));
            file.put(JournalFormat.recordHeader(range));
            written.add(new Record(range, file.position()));
            file.put(new byte[(int) range.length()]);
        }
        return Arrays.copyOf(file.array(), file.position());
    }

    private static List<Record> scan(byte[] file) throws IOException {
        List<Record> found = new ArrayList<>();
        JournalFormat.FileBytes source = (into, position) -> {
            boolean there = position + into.remaining() <= file.length;
            if (there) {
                into.put(file, (int) position, into.remaining());
            }
            return there;
        };
        JournalFormat.scan(source, file.length, OBJECT_BYTES, (range, at) -> found.add(new Record(range, at)));
        return found;
    }
}
