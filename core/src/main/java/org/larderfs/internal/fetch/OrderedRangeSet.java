package org.larderfs.internal.fetch;

import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.larderfs.model.Range;

/** A set of bytes that remembers the order in which they came. Ranges that touch become one. Not thread-safe. */
public final class OrderedRangeSet {
    private static final class Span {
        final long offset;
        long end;
        long turn;

        Span(long offset, long end, long turn) {
            this.offset = offset;
            this.end = end;
            this.turn = turn;
        }
    }

    private final TreeMap<Long, Span> byOffset = new TreeMap<>();
    private long turns;

    public static OrderedRangeSet of(List<Range> ranges) {
        OrderedRangeSet spans = new OrderedRangeSet();
        ranges.forEach(range -> spans.add(range.offset(), range.end()));
        return spans;
    }

    /** Returns whether any of the bytes are new. */
    public boolean add(long offset, long end) {
        Map.Entry<Long, Span> before = byOffset.floorEntry(offset);
        Span span = before != null && before.getValue().end >= offset ? before.getValue() : null;
        if (offset >= end || (span != null && span.end >= end)) {
            return false;
        }
        if (span == null) {
            span = new Span(offset, end, turns++);
            byOffset.put(offset, span);
        }
        span.end = end;
        for (Map.Entry<Long, Span> next; (next = byOffset.higherEntry(span.offset)) != null && next.getKey() <= end; ) {
            span.end = Math.max(end, next.getValue().end);
            span.turn = Math.min(span.turn, next.getValue().turn);
            byOffset.remove(next.getKey());
        }
        return true;
    }

    /** Halves the count by filling the smallest gaps. */
    public void coarsen() {
        List<Range> spans = ascending();
        IntStream.range(1, spans.size())
                .mapToObj(
                        i -> Range.between(spans.get(i - 1).end(), spans.get(i).offset()))
                .sorted(Comparator.comparingLong(Range::length))
                .limit(spans.size() / 2)
                .forEach(gap -> add(gap.offset(), gap.end()));
    }

    public int count() {
        return byOffset.size();
    }

    List<Range> ascending() {
        return ranges(byOffset.values().stream());
    }

    /** By the moment at which the first byte of each came. */
    public List<Range> inOrder() {
        return ranges(byOffset.values().stream().sorted(Comparator.comparingLong(span -> span.turn)));
    }

    private static List<Range> ranges(Stream<Span> spans) {
        return spans.map(span -> Range.between(span.offset, span.end)).toList();
    }
}
