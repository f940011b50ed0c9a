package org.larderfs.internal.fetch;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentSkipListMap;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Fetches scattered ranges of one content in as few round trips as the origin allows, and validates them. */
public final class VectorFetch {
    private static final int PARALLEL_MAX = 32;

    /** A vector request shows no progress until it has ended, and one connection has only so much speed. */
    private static final int REQUEST_BYTES_MAX = 1 << 20;

    private enum VectorOutcome {
        VALIDATED,
        TO_BE_CONFIRMED,
        /** The origin does not take that many ranges at once. */
        REFUSED,
        RANGES_IGNORED
    }

    private record SentBatch(List<Range> ranges, OriginTask<VectorOutcome> task) {}

    private final RetryingOrigin remote;
    private final RangeLoader loader;
    private final CachedVersion content;
    private final OriginRef label;

    /** By offset. A request that outlives its caller's patience writes only here. */
    private final ConcurrentSkipListMap<Long, ByteBuffer> arrived = new ConcurrentSkipListMap<>();

    VectorFetch(RetryingOrigin remote, RangeLoader loader, CachedVersion content) {
        this.remote = remote;
        this.loader = loader;
        this.content = content;
        this.label = content.originRef();
    }

    /** The ranges may overlap, and come in any order. Returns false if the server sends this object only whole. */
    boolean run(List<Range> ranges, Urgency urgency) throws IOException {
        Deque<List<Range>> waiting = new ArrayDeque<>(RangeBatches.cut(
                OrderedRangeSet.of(ranges).ascending(), remote.origin().vectorRangesMax(), REQUEST_BYTES_MAX));
        Deque<SentBatch> pending = new ArrayDeque<>();
        boolean validated = true;
        try {
            while (!waiting.isEmpty() || !pending.isEmpty()) {
                while (!waiting.isEmpty() && pending.size() < PARALLEL_MAX) {
                    pending.addLast(submit(waiting.removeFirst(), urgency));
                }
                SentBatch oldest = pending.getFirst();
                VectorOutcome outcome =
                        remote.await(oldest.task().result(), oldest.task().progress());
                pending.removeFirst();
                if (outcome == VectorOutcome.RANGES_IGNORED) {
                    return false;
                }
                if (outcome == VectorOutcome.REFUSED) {
                    int most = remote.origin().vectorRangesMax();
                    waiting.addAll(RangeBatches.cut(
                            oldest.ranges(), most < oldest.ranges().size() ? most : 1, REQUEST_BYTES_MAX));
                }
                validated &= outcome != VectorOutcome.TO_BE_CONFIRMED;
            }
            return validated || remote.run(urgency, this::confirm);
        } finally {
            pending.forEach(request -> request.task().cancel());
        }
    }

    /** Copies a range that was asked for, once {@link #run} has succeeded. */
    public void copy(Range range, ByteBuffer into, int at) {
        for (long from = range.offset(); from < range.end(); ) {
            Map.Entry<Long, ByteBuffer> part = Objects.requireNonNull(arrived.floorEntry(from));
            int skipped = (int) (from - part.getKey());
            int count = (int) Math.min(part.getValue().limit() - skipped, range.end() - from);
            into.put(at + (int) (from - range.offset()), part.getValue(), skipped, count);
            from += count;
        }
    }

    private SentBatch submit(List<Range> ranges, Urgency urgency) {
        OriginTask<VectorOutcome> task = remote.task(
                progress -> ranges.size() == 1 ? fetchOne(ranges.get(0), progress) : fetchMany(ranges, progress));
        return new SentBatch(ranges, task.start(urgency));
    }

    private VectorOutcome fetchOne(Range range, Progress progress) throws IOException {
        ByteBuffer data = loader.fetch(content, range, progress);
        if (data == null) {
            return VectorOutcome.RANGES_IGNORED;
        }
        arrived.put(range.offset(), data);
        return VectorOutcome.VALIDATED;
    }

    private VectorOutcome fetchMany(List<Range> ranges, Progress progress) throws IOException {
        if (ranges.size() > remote.origin().vectorRangesMax()) {
            return VectorOutcome.REFUSED;
        }
        List<ByteBuffer> buffers = ranges.stream()
                .map(range -> ByteBuffer.allocate((int) range.length()))
                .toList();
        boolean validated;
        try {
            validated = remote.call(progress, () -> {
                buffers.forEach(ByteBuffer::clear);
                return remote.originFor(label.path(), label.attributes())
                        .readVector(label.path(), label.attributes(), ranges, buffers);
            });
        } catch (LarderException e) {
            if (e.reason() == Reason.UNSUPPORTED) {
                return VectorOutcome.REFUSED;
            }
            throw e;
        }
        remote.received(Range.total(ranges), progress);
        for (int i = 0; i < ranges.size(); i++) {
            arrived.put(ranges.get(i).offset(), buffers.get(i).clear());
        }
        return validated ? VectorOutcome.VALIDATED : VectorOutcome.TO_BE_CONFIRMED;
    }

    private boolean confirm(Progress progress) throws IOException {
        remote.confirm(label.path(), label.attributes(), progress);
        return true;
    }
}
