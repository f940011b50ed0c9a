package org.larderfs.internal.read;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.Purpose;
import org.larderfs.internal.fetch.RangeBatches;
import org.larderfs.internal.fetch.RangeLoader;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.predict.FilePredictor;
import org.larderfs.internal.predict.GuessBudget;
import org.larderfs.internal.predict.ReadAhead;
import org.larderfs.internal.predict.ReadTally;
import org.larderfs.internal.predict.Run;
import org.larderfs.internal.predict.Shape;
import org.larderfs.internal.predict.TreePredictor;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Prefetch;
import org.larderfs.model.Range;

/** Shows reads to the predictors, and has their guesses fetched. It never waits. */
public final class Prefetcher {
    private static final int FILES_MAX = 1024;
    private static final int SHAPES_MAX = 256;
    private static final int PIECE_BLOCKS_PER_REQUEST = 2;

    /** A job that pauses this long starts afresh. */
    private static final Duration IDLE = Duration.ofMinutes(2);

    /** The guesses that a miss leads to. */
    interface Guessing {
        /** Whether the miss should fill its whole block. */
        boolean wantsBlock();

        void start();
    }

    /** Files that are likely to be laid out alike. */
    private record FileKind(ObjectPath directory, String suffix) {}

    private final Prefetch mode;
    private final boolean journaling;
    private final RetryingOrigin remote;
    private final BlockCache blocks;
    private final BlockLoader loader;
    private final RangeLoader ranges;
    private final GuessBudget budget;
    private final FileGuesser files;
    private final ReadAhead readAhead;
    private final Cache<Long, FilePredictor> predictors;
    private final Cache<FileKind, Shape> shapes;

    public Prefetcher(
            Prefetch mode,
            boolean journaling,
            RetryingOrigin remote,
            BlockCache blocks,
            BlockLoader loader,
            RangeLoader ranges,
            GuessBudget budget,
            FileGuesser files) {
        this.mode = mode;
        this.journaling = journaling;
        this.remote = remote;
        this.blocks = blocks;
        this.loader = loader;
        this.ranges = ranges;
        this.budget = budget;
        this.files = files;
        this.readAhead = new ReadAhead(remote.clock());
        this.predictors = recent(FILES_MAX, remote.clock());
        this.shapes = recent(SHAPES_MAX, remote.clock());
    }

    private static <K, V> Cache<K, V> recent(int countMax, Clock clock) {
        return Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumSize(countMax)
                .expireAfterAccess(IDLE)
                .build();
    }

    /** Whether a miss may fetch the whole of a small file, or of a block that has been missed often. */
    boolean roundsUp() {
        return mode != Prefetch.OFF;
    }

    /** Counts a read against the guesses. Returns whether it is the first use of any. */
    boolean isGuessed(CachedVersion content, long offset, int length) {
        return budget.read(content.id(), offset, length);
    }

    /** A read has found its bytes. {@code newBytes}: its length if they were fetched for it, or 0 for a plain hit. */
    void served(OpenVersion file, Run run, long offset, int newBytes) {
        // Most hits belong to no window, and should cost nothing here.
        if (newBytes > 0 || run.hasWindow()) {
            start(file, advise(file, run, offset, newBytes, ReadAhead.Event.FLOWING));
        }
    }

    /** A read must wait: for a block that is {@code claimed} already, or for a request of its own. */
    Guessing missed(OpenVersion file, Run run, long offset, int length, boolean claimed) {
        FilePredictor.Prediction advice =
                advise(file, run, offset, length, claimed ? ReadAhead.Event.WAITING : ReadAhead.Event.MISSING);
        return new Guessing() {
            @Override
            public boolean wantsBlock() {
                return advice.dense();
            }

            @Override
            public void start() {
                Prefetcher.this.start(file, advice);
            }
        };
    }

    private FilePredictor.Prediction advise(
            OpenVersion file, Run run, long offset, int newBytes, ReadAhead.Event event) {
        CachedVersion content = file.content();
        if (mode == Prefetch.OFF || content.sizeBytes() <= Block.BYTES || !remote.isReachable()) {
            return FilePredictor.Prediction.NONE;
        }
        return file.pattern()
                .advise(
                        file.predictor(this::predictorOf),
                        run,
                        offset,
                        newBytes,
                        event,
                        new CacheRoom(blocks, content, Block.indexOf(offset)));
    }

    private FilePredictor predictorOf(CachedVersion content) {
        return predictors.get(content.id(), id -> {
            ObjectPath path = content.originRef().path();
            Shape shape = shapes.get(new FileKind(path.parent(), ReadTally.suffixOf(path.name())), kind -> new Shape());
            return new FilePredictor(id, content.sizeBytes(), mode == Prefetch.STREAMS, budget, readAhead, shape);
        });
    }

    private void start(OpenVersion file, FilePredictor.Prediction advice) {
        CachedVersion content = file.content();
        Consumer<Range> claimed = range -> budget.guessed(content.id(), range);
        ReadAhead.Plan window = advice.window();
        if (window != null) {
            loader.readAhead(content, window.from(), window.to(), window.requestBlocks(), file::isOpen, claimed);
        }
        for (Range range : advice.soon()) {
            fetchSoon(file, range, advice.dense() || !journaling || loader.ignoresRanges(content), claimed);
        }
        for (Range request : advice.fill()) {
            fill(file, request, claimed);
        }
        if (mode == Prefetch.AUTO
                && content.sizeBytes() <= TreePredictor.FILE_BYTES_MAX
                && (content.sizeBytes() <= Block.BYTES
                        || file.predictor(this::predictorOf).isMostlyRead())
                && remote.isReachable()
                && file.countAsRead()) {
            files.read(content);
        }
    }

    /** The blocks that a range covers are filled, and its ends go to the journal unless {@code inBlocks}. */
    private void fetchSoon(OpenVersion file, Range range, boolean inBlocks, Consumer<Range> claimed) {
        CachedVersion content = file.content();
        int from = Integer.MAX_VALUE;
        int to = 0;
        for (Range part : RangeBatches.byBlock(range)) {
            int index = Block.indexOf(part.offset());
            if (inBlocks || part.length() == Block.lengthOf(index, content.sizeBytes())) {
                from = Math.min(from, index);
                to = index + 1;
            } else if (blocks.find(content, index) == null) {
                ranges.readAhead(content, part, claimed);
            }
        }
        loader.readAhead(content, from, to, PIECE_BLOCKS_PER_REQUEST, file::isOpen, claimed);
    }

    /** The blocks are claimed only when their turn comes, so until then a reader who misses one fetches it at once. */
    private void fill(OpenVersion file, Range request, Consumer<Range> claimed) {
        CachedVersion content = file.content().retain();
        FilePredictor predictor = file.predictor(this::predictorOf);
        AtomicBoolean begun = new AtomicBoolean();
        OriginTask<Boolean> task = remote.task(progress -> {
            if (file.isOpen() && remote.isReachable()) {
                begun.set(true);
                predictor.filled(request, false);
                loader.fetchMissing(
                        content,
                        Block.indexOf(request.offset()),
                        Block.countFor(request.end()),
                        Purpose.GUESS,
                        claimed,
                        progress);
            }
            return true;
        });
        task.result().handle((done, failure) -> {
            if (!begun.get()) {
                predictor.filled(request, true);
            }
            content.close();
            return true;
        });
        task.start(Urgency.BACKGROUND);
    }

    void closed(OpenVersion file) {
        file.pattern().leave(readAhead);
    }
}
