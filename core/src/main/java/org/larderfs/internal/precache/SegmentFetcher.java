package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.BlockState;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings a segment's missing blocks into the volumes, as far as that goes without waiting for anything but the origin. */
final class SegmentFetcher {
    private static final Logger log = LoggerFactory.getLogger(SegmentFetcher.class);
    private static final int FRUITLESS_TRIES_MAX = 4;

    private final RetryingOrigin remote;
    private final Clock clock;
    private final BlockCache blocks;
    private final BlockLoader loader;
    private final Rates rates;

    SegmentFetcher(RetryingOrigin remote, BlockCache blocks, BlockLoader loader, Rates rates) {
        this.remote = remote;
        this.clock = remote.clock();
        this.blocks = blocks;
        this.loader = loader;
        this.rates = rates;
    }

    /** Runs in a task's turn. The first segment of a file also gets its description. */
    Segment.Result fetch(Segment segment, CachedVersion content, Progress progress) throws IOException {
        try {
            Segment.Result result = null;
            while (result == null) {
                result = advance(segment, content, progress);
            }
            return result;
        } catch (LarderException e) {
            // An outage costs one try however long it lasts. A file that alone gets no answer uses them up.
            if (e.reason() != Reason.UNREACHABLE || segment.countFruitless() >= FRUITLESS_TRIES_MAX) {
                throw e;
            }
            return Segment.Result.ORIGIN_DOWN;
        }
    }

    /** Makes one request at most. Null if another may follow. */
    private Segment.@Nullable Result advance(Segment segment, CachedVersion content, Progress progress)
            throws IOException {
        Job job = segment.job();
        remote.requireConnected();
        int index = segment.next();
        while (index < segment.end() && blocks.isStored(content, index)) {
            index++;
        }
        segment.moveTo(index, false, clock.nanos());
        boolean undescribed = segment.startsFile() && job.description() == null;
        if (job.isOver() || (index == segment.end() && !undescribed)) {
            return Segment.Result.DONE;
        }
        if (!remote.isReachable()) {
            return Segment.Result.ORIGIN_DOWN;
        }
        // The reply that brings a whole file may describe it too.
        if (undescribed && (index > 0 || segment.end() < Block.countFor(content.sizeBytes()))) {
            job.described(describe(content, progress));
            return null;
        }
        Block claimed = blocks.find(content, index);
        if (claimed == null) {
            return fetchRun(segment, content, undescribed, progress);
        }
        if (claimed.state() == BlockState.PARKED) {
            // It found no room when a reader fetched it. Now that space is reserved for it, it is fetched again.
            loader.idle(content.id());
        }
        return claimed.state().isStored() ? null : Segment.Result.BEHIND_READER;
    }

    private Description describe(CachedVersion content, Progress progress) throws IOException {
        OriginRef ref = content.originRef();
        long startNanos = clock.nanos();
        try {
            Description description = remote.call(
                    progress,
                    () -> remote.originFor(ref.path(), ref.attributes()).describe(ref.path(), ref.attributes()));
            rates.described(clock.nanos() - startNanos);
            return description;
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED && e.reason() != Reason.BAD_REPLY) {
                throw RetryingOrigin.goneIsStale(ref.path(), e);
            }
            log.debug("No checksums for {}: {}", ref.path(), Failures.describe(e));
            return Description.EMPTY;
        }
    }

    private Segment.@Nullable Result fetchRun(
            Segment segment, CachedVersion content, boolean describe, Progress progress) throws IOException {
        int from = segment.next();
        int to = IntStream.range(from + 1, segment.end())
                .filter(index -> blocks.find(content, index) != null)
                .findFirst()
                .orElse(segment.end());
        BlockLoader.LoadWatcher observer = new BlockLoader.LoadWatcher() {
            @Override
            public boolean reached(int index) {
                return noteStored(segment, content, from, index)
                        && !segment.job().isOver();
            }

            @Override
            public void described(Description description) {
                rates.describedForFree();
                segment.job().described(description);
            }
        };
        int reached = loader.fetchInOrder(content, from, to, describe, observer, progress);
        if (noteStored(segment, content, from, reached) || segment.job().isOver()) {
            return reached < to ? Segment.Result.INTERRUPTED : null;
        }
        if (segment.countFruitless() >= FRUITLESS_TRIES_MAX) {
            throw new LarderException(
                    Reason.NO_SPACE, "no volume takes " + content.originRef().path() + "; see 'larder status'");
        }
        return Segment.Result.NO_ROOM;
    }

    /** Times the block before {@code index}, of a request that began at {@code from}. False if no volume took it. */
    private boolean noteStored(Segment segment, CachedVersion content, int from, int index) {
        if (index == segment.next()) {
            return true;
        }
        if (!blocks.isStored(content, index - 1)) {
            return false;
        }
        long now = clock.nanos();
        rates.fetched(
                index - 1 - from,
                Block.lengthOf(index - 1, content.sizeBytes()),
                now - segment.movedNanos(),
                remote.scheduler().width());
        segment.moveTo(index, true, now);
        return true;
    }
}
