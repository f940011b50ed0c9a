package org.larderfs.internal.fetch;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.ByteSet;
import org.larderfs.model.Range;

/** Fetches exact ranges, each within one block, and keeps them in the journal. */
public final class RangeLoader {
    /** A range on its way. Readers wait for one that is a guess, and guesses leave out any. */
    private record RangeFetch(Range range, @Nullable OriginTask<?> guess) {
        boolean overlaps(Range other) {
            return range.offset() < other.end() && other.offset() < range.end();
        }
    }

    private final RetryingOrigin remote;
    private final VersionedReads reads;
    private final JournalCache journals;
    private final BlockLoader loader;
    private final SharedTierAdapter sharing;

    @GuardedBy("this")
    private final Map<Long, List<RangeFetch>> underWay = new HashMap<>();

    public RangeLoader(
            RetryingOrigin remote,
            VersionedReads reads,
            JournalCache journals,
            BlockLoader loader,
            SharedTierAdapter sharing) {
        this.remote = remote;
        this.reads = reads;
        this.journals = journals;
        this.loader = loader;
        this.sharing = sharing;
    }

    /**
     * Reads a range to the buffer's position, which does not move. It fetches from the first byte that the journal lacks
     * to the last, and takes the ends from the journal. Returns false if the caller must look again.
     */
    public boolean read(CachedVersion content, Range range, ByteBuffer into) throws IOException {
        OriginTask<?> guess = guessOverlapping(content, range);
        if (guess != null) {
            guess.await();
            return false;
        }
        List<Range> gaps = journals.gaps(content, range);
        if (gaps.isEmpty()) {
            return false;
        }
        Range span =
                Range.between(gaps.get(0).offset(), gaps.get(gaps.size() - 1).end());
        int before = (int) (span.offset() - range.offset());
        int after = (int) (range.end() - span.end());
        ByteBuffer tail = into.slice(into.position() + before + (int) span.length(), after);
        if ((before > 0 && !journals.read(content, range.offset(), into, before))
                || (after > 0 && !journals.read(content, span.end(), tail, after))) {
            return false;
        }
        RangeFetch fetch = new RangeFetch(span, null);
        enter(content, fetch);
        try {
            ByteBuffer data = sharing.readInBlock(content, span);
            if (data == null) {
                data = remote.run(Urgency.DEMAND, progress -> Optional.ofNullable(fetch(content, span, progress)))
                        .orElse(null);
            }
            if (data != null) {
                into.put(into.position() + before, data, 0, (int) span.length());
                journals.append(content, span.offset(), data);
            }
            return data != null;
        } finally {
            leave(content, fetch);
        }
    }

    /**
     * Has what the journal lacks of a range fetched just ahead of a reader, and returns at once.
     *
     * @param claimed hears of each range that is going to be fetched
     */
    public void readAhead(CachedVersion content, Range range, Consumer<Range> claimed) {
        // What is under way is read first: a range that arrives in between is then in the journal.
        List<Range> coming = rangesUnderWay(content);
        ByteSet missing = new ByteSet();
        journals.gaps(content, range).forEach(missing::add);
        coming.forEach(missing::remove);
        for (Range part : missing.ranges()) {
            CachedVersion retained = content.retain();
            OriginTask<Boolean> task = remote.task(progress -> {
                ByteBuffer shared = sharing.readInBlock(content, part);
                ByteBuffer data = shared != null ? shared : fetch(content, part, progress);
                if (data != null) {
                    journals.append(content, part.offset(), data);
                }
                return true;
            });
            RangeFetch fetch = new RangeFetch(part, task);
            enter(content, fetch);
            claimed.accept(part);
            task.result().handle((done, failure) -> {
                leave(content, fetch);
                retained.close();
                return true;
            });
            task.start(Urgency.AHEAD);
        }
    }

    /** Fetches exactly a range, in the turn of the caller's task. Null if the server sends the object only whole. */
    @Nullable
    ByteBuffer fetch(CachedVersion content, Range range, Progress progress) throws IOException {
        if (loader.ignoresRanges(content)) {
            return null;
        }
        Download download = null;
        try {
            download = reads.download(content, range, progress);
            if (download.isWhole()) {
                loader.adopt(content, download);
                download = null;
                return null;
            }
            ByteBuffer data = ByteBuffer.allocate(Math.toIntExact(range.length()));
            download.readFully(data);
            download.confirm();
            return data.flip();
        } catch (IOException e) {
            throw reads.invalidateIfStale(content, e);
        } finally {
            if (download != null) {
                download.close();
            }
        }
    }

    /** Fetches scattered ranges in as few round trips as the origin allows. Null if it sends the object only whole. */
    public @Nullable VectorFetch fetchVector(CachedVersion content, List<Range> ranges, Urgency urgency)
            throws IOException {
        VectorFetch vector = new VectorFetch(remote, this, content);
        try {
            return !loader.ignoresRanges(content) && vector.run(ranges, urgency) ? vector : null;
        } catch (IOException e) {
            throw reads.invalidateIfStale(
                    content, RetryingOrigin.goneIsStale(content.originRef().path(), e));
        }
    }

    /** Completes when the guesses that are being fetched just now have ended. */
    public synchronized CompletableFuture<?> arriving() {
        return CompletableFuture.allOf(underWay.values().stream()
                .flatMap(List::stream)
                .flatMap(fetch -> Stream.ofNullable(fetch.guess()))
                .map(task -> task.result().handle((done, failure) -> true))
                .toArray(CompletableFuture<?>[]::new));
    }

    private synchronized @Nullable OriginTask<?> guessOverlapping(CachedVersion content, Range range) {
        for (RangeFetch fetch : underWay.getOrDefault(content.id(), List.of())) {
            OriginTask<?> guess = fetch.guess();
            if (guess != null && fetch.overlaps(range) && !guess.result().isDone()) {
                return guess;
            }
        }
        return null;
    }

    private synchronized List<Range> rangesUnderWay(CachedVersion content) {
        return underWay.getOrDefault(content.id(), List.of()).stream()
                .map(RangeFetch::range)
                .toList();
    }

    private synchronized void enter(CachedVersion content, RangeFetch fetch) {
        underWay.computeIfAbsent(content.id(), id -> new ArrayList<>()).add(fetch);
    }

    private synchronized void leave(CachedVersion content, RangeFetch fetch) {
        underWay.computeIfPresent(content.id(), (id, list) -> list.remove(fetch) && list.isEmpty() ? null : list);
    }
}
