package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.FutureTask;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Fetches scattered ranges of one content in as few round trips as the origin allows, and validates them. */
final class VectorFetch {
    private static final int PARALLEL_MAX = 32;

    /** A vector request shows no progress until it has ended, and one connection has only so much speed. */
    private static final int REQUEST_BYTES_MAX = 1 << 20;

    private enum Outcome {
        VALIDATED,
        TO_BE_CONFIRMED,
        /** The origin does not take that many ranges at once. */
        REFUSED,
        RANGES_IGNORED
    }

    private record Pending(List<Range> ranges, FutureTask<Outcome> task, Progress progress) {}

    private final RetryingOrigin remote;
    private final Admission admission;
    private final Fetcher fetcher;
    private final CachedVersion content;
    private final OriginRef label;

    /** By offset. A request that outlives its caller's patience writes only here. */
    private final ConcurrentSkipListMap<Long, ByteBuffer> arrived = new ConcurrentSkipListMap<>();

    VectorFetch(Caches caches, Fetcher fetcher, CachedVersion content) {
        this.remote = caches.remote();
        this.admission = caches.admission();
        this.fetcher = fetcher;
        this.content = content;
        this.label = content.originRef();
    }

    /** The ranges may overlap, and come in any order. Returns false if the server sends this object only whole. */
    boolean run(List<Range> ranges, Admission.Urgency urgency) throws IOException {
        Deque<List<Range>> waiting = new ArrayDeque<>(RangeBatches.cut(
                OrderedRangeSet.of(ranges).ascending(), remote.origin().vectorRangesMax(), REQUEST_BYTES_MAX));
        Deque<Pending> pending = new ArrayDeque<>();
        boolean validated = true;
        try {
            while (!waiting.isEmpty() || !pending.isEmpty()) {
                while (!waiting.isEmpty() && pending.size() < PARALLEL_MAX) {
                    pending.addLast(submit(waiting.removeFirst(), urgency));
                }
                Pending oldest = pending.getFirst();
                Outcome outcome = remote.await(oldest.task(), oldest.progress());
                pending.removeFirst();
                if (outcome == Outcome.RANGES_IGNORED) {
                    return false;
                }
                if (outcome == Outcome.REFUSED) {
                    int most = remote.origin().vectorRangesMax();
                    waiting.addAll(RangeBatches.cut(
                            oldest.ranges(), most < oldest.ranges().size() ? most : 1, REQUEST_BYTES_MAX));
                }
                validated &= outcome != Outcome.TO_BE_CONFIRMED;
            }
            return validated || fetcher.call(urgency, this::confirm);
        } catch (IOException e) {
            throw fetcher.noticed(content, RetryingOrigin.goneIsStale(label.path(), e));
        } finally {
            pending.forEach(request -> request.task().cancel(false));
        }
    }

    /** Copies a range that was asked for, once {@link #run} has succeeded. */
    void copy(Range range, ByteBuffer into, int at) {
        for (long from = range.offset(); from < range.end(); ) {
            Map.Entry<Long, ByteBuffer> part = Objects.requireNonNull(arrived.floorEntry(from));
            int skipped = (int) (from - part.getKey());
            int count = (int) Math.min(part.getValue().limit() - skipped, range.end() - from);
            into.put(at + (int) (from - range.offset()), part.getValue(), skipped, count);
            from += count;
        }
    }

    private Pending submit(List<Range> ranges, Admission.Urgency urgency) throws IOException {
        Progress progress = new Progress();
        FutureTask<Outcome> task = new FutureTask<>(
                () -> ranges.size() == 1 ? fetchOne(ranges.get(0), progress) : fetchMany(ranges, progress));
        admission.submit(urgency, task);
        return new Pending(ranges, task, progress);
    }

    private Outcome fetchOne(Range range, Progress progress) throws IOException {
        ByteBuffer data = fetcher.ignoresRanges(content) ? null : fetcher.fetchRange(content, range, progress);
        if (data == null) {
            return Outcome.RANGES_IGNORED;
        }
        arrived.put(range.offset(), data);
        return Outcome.VALIDATED;
    }

    private Outcome fetchMany(List<Range> ranges, Progress progress) throws IOException {
        if (ranges.size() > remote.origin().vectorRangesMax()) {
            return Outcome.REFUSED;
        }
        List<ByteBuffer> buffers = ranges.stream()
                .map(range -> ByteBuffer.allocate((int) range.length()))
                .toList();
        boolean validated;
        try {
            validated = remote.call(progress, () -> {
                buffers.forEach(ByteBuffer::clear);
                return remote.origin().readVector(label.path(), label.attributes(), ranges, buffers);
            });
        } catch (LarderException e) {
            if (e.reason() == Reason.UNSUPPORTED) {
                return Outcome.REFUSED;
            }
            throw e;
        }
        remote.received(Range.total(ranges), progress);
        for (int i = 0; i < ranges.size(); i++) {
            arrived.put(ranges.get(i).offset(), buffers.get(i).clear());
        }
        return validated ? Outcome.VALIDATED : Outcome.TO_BE_CONFIRMED;
    }

    private boolean confirm(Progress progress) throws IOException {
        remote.confirm(label.path(), label.attributes(), progress);
        return true;
    }
}
