package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.stream.IntStream;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Fetcher;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings the missing blocks of a piece into the volumes, behind every read, and sits out outages. */
final class PieceFetcher {
    private static final Logger log = LoggerFactory.getLogger(PieceFetcher.class);
    private static final int FRUITLESS_TRIES_MAX = 4;
    private static final long OTHERS_FILL_MILLIS = 10;
    private static final long ROOM_MILLIS = 500;

    private final RetryingOrigin remote;
    private final BlockCache blocks;
    private final Fetcher fetcher;
    private final Rates rates;

    PieceFetcher(Caches caches, Fetcher fetcher, Rates rates) {
        this.remote = caches.remote();
        this.blocks = caches.blocks();
        this.fetcher = fetcher;
        this.rates = rates;
    }

    void fetch(Job.Piece piece, CachedVersion content) throws IOException {
        Job job = piece.job;
        boolean described = piece.from > 0;
        int fruitless = 0;
        int index = piece.from;
        while (!job.isOver() && (index < piece.to || !described)) {
            remote.requireConnected();
            piece.leftBytes = bytesFrom(index, piece, content);
            if (described && blocks.isStored(content, index)) {
                index++;
                fruitless = 0;
            } else if (!remote.isReachable()) {
                pause(RetryingOrigin.POLL_MILLIS);
            } else if (described && blocks.find(content, index) != null) {
                // A reader is fetching it, or it is parked for want of room and must be fetched again.
                blocks.idle(content.id());
                pause(OTHERS_FILL_MILLIS);
            } else {
                try {
                    if (described) {
                        fetchRun(piece, content, index, ++fruitless);
                    } else {
                        fruitless++;
                        job.description = describe(content);
                        described = true;
                        fruitless = 0;
                    }
                } catch (LarderException e) {
                    // An outage costs one try however long it lasts. A file that alone gets no answer uses them up.
                    if (e.reason() != Reason.UNREACHABLE || fruitless >= FRUITLESS_TRIES_MAX) {
                        throw e;
                    }
                }
            }
        }
    }

    private Description describe(CachedVersion content) throws IOException {
        OriginRef label = content.originRef();
        try {
            return fetcher.call(Admission.Urgency.BACKGROUND, progress -> {
                long startNanos = System.nanoTime();
                Description description =
                        remote.call(progress, () -> remote.origin().describe(label.path(), label.attributes()));
                rates.described(System.nanoTime() - startNanos);
                return description;
            });
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED && e.reason() != Reason.BAD_REPLY) {
                throw RetryingOrigin.goneIsStale(label.path(), e);
            }
            log.debug("No checksums for {}: {}", label.path(), Failures.describe(e));
            return Description.EMPTY;
        }
    }

    private void fetchRun(Job.Piece piece, CachedVersion content, int from, int attempt) throws IOException {
        int to = IntStream.range(from + 1, piece.to)
                .filter(index -> blocks.find(content, index) != null)
                .findFirst()
                .orElse(piece.to);
        Meter meter = new Meter(piece, content, from);
        int reached = fetcher.call(Admission.Urgency.BACKGROUND, progress -> {
            int end = fetcher.fetchBlocks(content, from, to, progress, meter::shouldStop);
            meter.reach(end);
            return end;
        });
        if (reached > from && !blocks.isStored(content, from) && !piece.job.isOver()) {
            if (attempt >= FRUITLESS_TRIES_MAX) {
                throw new LarderException(
                        Reason.NO_SPACE,
                        "no volume takes " + content.originRef().path() + "; see 'larder status'");
            }
            pause(ROOM_MILLIS);
        }
    }

    /** Times the blocks of one request. The fetcher asks it before each of them whether to stop. */
    private final class Meter {
        private final Job.Piece piece;
        private final CachedVersion content;
        private final int from;
        private int asked;
        private int reached;

        Meter(Job.Piece piece, CachedVersion content, int from) {
            this.piece = piece;
            this.content = content;
            this.from = from;
            this.reached = from;
        }

        boolean shouldStop() {
            int next = from + asked++;
            if (next == from) {
                piece.movedNanos = System.nanoTime();
                return piece.job.isOver();
            }
            reach(next);
            return piece.job.isOver() || !blocks.isStored(content, next - 1);
        }

        void reach(int next) {
            if (next > reached) {
                long now = System.nanoTime();
                rates.fetched(reached - from, Block.lengthOf(reached, content.sizeBytes()), now - piece.movedNanos);
                reached = next;
                piece.movedNanos = now;
                piece.flowing = true;
                piece.leftBytes = bytesFrom(next, piece, content);
            }
        }
    }

    private static long bytesFrom(int index, Job.Piece piece, CachedVersion content) {
        return Math.max(0, Math.min(content.sizeBytes(), Block.startOf(piece.to)) - Block.startOf(index));
    }

    static void pause(long millis) {
        LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(millis));
    }
}
