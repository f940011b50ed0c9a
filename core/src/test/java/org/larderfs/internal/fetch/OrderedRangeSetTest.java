package org.larderfs.internal.fetch;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.BitSet;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.larderfs.model.Range;

class OrderedRangeSetTest {
    @Test
    void rangesThatTouchBecomeOneInThePlaceOfTheFirst() {
        OrderedRangeSet spans =
                OrderedRangeSet.of(List.of(new Range(50, 10), new Range(0, 10), new Range(90, 5), new Range(40, 10)));

        assertThat(spans.inOrder()).containsExactly(new Range(40, 20), new Range(0, 10), new Range(90, 5));
    }

    @Property(seed = "1", tries = 300)
    void spansHoldExactlyWhatWasAddedAndCoarseningOnlyAdds(@ForAll long seed) {
        List<Range> ranges = ranges(seed);
        OrderedRangeSet spans = OrderedRangeSet.of(ranges);
        int count = spans.count();
        assertThat(bytesOf(spans.inOrder())).isEqualTo(bytesOf(ranges));
        assertThat(Range.total(spans.ascending())).isEqualTo(bytesOf(ranges).cardinality());

        spans.coarsen();

        BitSet lost = bytesOf(ranges);
        lost.andNot(bytesOf(spans.ascending()));
        assertThat(lost.isEmpty()).isTrue();
        assertThat(spans.count()).isEqualTo((count + 1) / 2);
    }

    @Property(seed = "2", tries = 100)
    void cuttingKeepsEveryByteInItsPlaceWithinTheLimits(@ForAll long seed) {
        List<Range> ranges = ranges(seed);

        List<List<Range>> lists = RangeBatches.cut(ranges, 3, 100);

        assertThat(lists).allMatch(list -> list.size() <= 3 && Range.total(list) <= 100);
        assertThat(offsets(lists.stream().flatMap(List::stream))).isEqualTo(offsets(ranges.stream()));
    }

    private static long[] offsets(Stream<Range> ranges) {
        return ranges.flatMapToLong(range -> LongStream.range(range.offset(), range.end()))
                .toArray();
    }

    private static List<Range> ranges(long seed) {
        Random random = new Random(seed);
        return Stream.generate(() -> new Range(random.nextInt(2000), random.nextInt(1 << random.nextInt(9))))
                .limit(40)
                .toList();
    }

    private static BitSet bytesOf(List<Range> ranges) {
        BitSet bytes = new BitSet();
        ranges.forEach(range -> bytes.set((int) range.offset(), (int) range.end()));
        return bytes;
    }
}
