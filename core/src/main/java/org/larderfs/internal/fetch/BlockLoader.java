package org.larderfs.internal.fetch;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;

/**
 * Makes blocks present. It owns each fill from its claim to its end, so no caller is ever left with a duty.
 *
 * <p>A block that is wanted is first claimed: it enters the index as FILLING before any I/O, and so one fetch serves
 * everybody who comes for it afterwards. A task for it waits for its turn at the origin, and a reader who comes to wait
 * for the block makes that task urgent. In its turn the task takes a buffer and reads the block into it, from the shared
 * tier or the origin. If the reply has proved the version, readers take their bytes as these arrive. If not, they wait
 * until a stat after the last byte has.
 *
 * <p>A fill ends in one of three ways. Normally a volume takes the block, which is then CLEAN, and the buffer is free
 * again. If no volume will, the block stays in its buffer as PARKED until its file is closed or sixteen others have been
 * parked, so that a full or broken cache still streams. If the fetch fails, or nobody wants the block any more, it
 * becomes INVALID: its readers get the failure or, where there was none, look again and claim it themselves.
 */
public final class BlockLoader implements Catalog.Holder, AutoCloseable {
    public static final int PARKED_MAX = Fills.PARKED_MAX;

    /** Follows a long fetch block by block. */
    public interface LoadWatcher {
        /** The blocks before this one have been dealt with. Returns whether to go on with it. */
        boolean reached(int index);

        /** The reply has shown what the origin publishes about the file. */
        void described(Description description);
    }

    private final RetryingOrigin remote;
    private final Fills fills;
    private final BlockTransfer transfer;
    private final AtomicInteger busyQueue = new AtomicInteger();

    public BlockLoader(RetryingOrigin remote, BlockCache blocks, VersionedReads reads, SharedTierAdapter sharing) {
        this.remote = remote;
        this.fills = new Fills(blocks);
        this.transfer = new BlockTransfer(remote, fills, reads, sharing);
    }

    /** Finds a block, or has it fetched for a reader who is about to wait for it. Returns at once. */
    public Lookup request(CachedVersion content, int index, Purpose purpose) {
        Fills.FillClaim claim = fills.claim(content, index, purpose);
        Fill fill = claim.fill();
        if (fill == null) {
            return new Lookup(Lookup.Outcome.HIT_IDLE, null, this);
        }
        if (claim.isOurs()) {
            start(List.of(fill), Urgency.DEMAND, () -> true);
        }
        return new Lookup(claim.isOurs() ? Lookup.Outcome.MISS : Lookup.Outcome.HIT_BUSY, fill, this);
    }

    /** Takes bytes of a filling or parked block, if they have arrived. */
    public boolean readArrived(CachedVersion content, long offset, ByteBuffer into, int length) {
        Fill fill = fills.find(content, Block.indexOf(offset));
        return fill != null && fill.tryRead((int) (offset % Block.BYTES), into, length);
    }

    boolean await(Fill fill, int offset, ByteBuffer into, int length) throws IOException {
        busyQueue.incrementAndGet();
        try {
            return fill.await(offset, into, length, remote);
        } finally {
            busyQueue.decrementAndGet();
        }
    }

    /**
     * Has those of the blocks {@code [from, to)} that are missing fetched just ahead of a reader, and returns at once.
     *
     * @param wanted false once the blocks that nobody waits for may be given up
     * @param claimed hears of each range that is going to be fetched
     */
    public void readAhead(
            CachedVersion content,
            int from,
            int to,
            int requestBlocks,
            BooleanSupplier wanted,
            Consumer<Range> claimed) {
        for (int first = from; first < to; ) {
            List<Fill> run = claimRun(content, first, Math.min(to, first + requestBlocks), Purpose.GUESS);
            if (!run.isEmpty()) {
                claimed.accept(rangeOf(run));
                start(run, Urgency.AHEAD, wanted);
            }
            first += Math.max(1, run.size());
        }
    }

    /**
     * Fetches those of a few blocks that are missing, in the turn of the caller's task. It does not wait for the ones
     * that others have claimed.
     */
    public void fetchMissing(
            CachedVersion content, int from, int to, Purpose purpose, Consumer<Range> claimed, Progress progress)
            throws IOException {
        for (int first = from; first < to; ) {
            List<Fill> run = claimRun(content, first, to, purpose);
            if (!run.isEmpty()) {
                claimed.accept(rangeOf(run));
                run.forEach(fill -> fill.attach(progress));
                transferClaimed(run, () -> true, progress);
            }
            first += Math.max(1, run.size());
        }
    }

    /** Returns when each of a few blocks has been stored, or has been fetched and found no room. */
    public void ensure(CachedVersion content, int from, int to) throws IOException {
        remote.run(Urgency.AHEAD, progress -> {
            fetchMissing(content, from, to, Purpose.WARM, range -> {}, progress);
            return true;
        });
        for (int index = from; index < to; index++) {
            int last = Block.lengthOf(index, content.sizeBytes()) - 1;
            request(content, index, Purpose.WARM).await(last, ByteBuffer.allocate(1), 1);
        }
    }

    /**
     * Fetches many blocks in one request, in the turn of the caller's task. Each is claimed only when its bytes are next,
     * so a reader never waits for more than its own block. It stops at the first that is stored or claimed already, and
     * when the scheduler needs the turn.
     *
     * @param describe whether to ask for the file's description too, if this request brings the whole file
     * @return the first block that this call did not deal with
     */
    public int fetchInOrder(
            CachedVersion content, int from, int to, boolean describe, LoadWatcher observer, Progress progress)
            throws IOException {
        List<Fill> claimed = new ArrayList<>();
        BlockTransfer.Wanted wanted = new BlockTransfer.Wanted() {
            @Override
            public @Nullable Fill fill(int index) {
                boolean goesOn = observer.reached(index)
                        && (index == from || !remote.scheduler().isCrowded());
                Fill fill = goesOn ? fills.claimIfMissing(content, index, Purpose.WARM) : null;
                if (fill != null) {
                    fill.attach(progress);
                    claimed.add(fill);
                }
                return fill;
            }

            @Override
            public Download download(VersionedReads reads, CachedVersion same, Range range, Progress sameProgress)
                    throws IOException {
                if (!describe || range.length() < content.sizeBytes()) {
                    return reads.download(content, range, progress);
                }
                Download download = reads.downloadDescribed(content, progress);
                Optional.ofNullable(download.description()).ifPresent(observer::described);
                return download;
            }
        };
        try {
            return transfer.run(content, from, to, wanted, progress);
        } finally {
            fills.abandonUntaken(claimed, null);
        }
    }

    /** Claims blocks from the first on, up to one that is stored or claimed already. */
    private List<Fill> claimRun(CachedVersion content, int from, int to, Purpose purpose) {
        List<Fill> run = new ArrayList<>();
        for (Fill fill;
                from + run.size() < to
                        && (fill = fills.claimIfMissing(content, from + run.size(), purpose)) != null; ) {
            run.add(fill);
        }
        return run;
    }

    private static Range rangeOf(List<Fill> run) {
        return Range.between(
                run.get(0).range().offset(), run.get(run.size() - 1).range().end());
    }

    private void start(List<Fill> run, Urgency urgency, BooleanSupplier wanted) {
        CachedVersion content = run.get(0).content().retain();
        OriginTask<Boolean> task = remote.task(progress -> {
            transferClaimed(run, wanted, progress);
            return true;
        });
        run.forEach(fill -> fill.attach(task));
        task.result().handle((done, failure) -> {
            // A task that never ran has left its claims. The readers of a mere guess then try for themselves.
            if (failure != null) {
                fills.abandonUntaken(run, urgency == Urgency.DEMAND ? Failures.asIo(failure) : null);
            }
            content.close();
            return true;
        });
        task.start(urgency);
    }

    /** Ends each of the fills, or queues a task that will. */
    private void transferClaimed(List<Fill> run, BooleanSupplier wanted, Progress progress) throws IOException {
        Fill first = run.get(0);
        int from = first.index();
        Predicate<List<Fill>> isAwaited = rest -> rest.stream().anyMatch(Fill::hasWaiters);
        BlockTransfer.Wanted next = index -> {
            List<Fill> rest = run.subList(index - from, run.size());
            boolean goesOn = (wanted.getAsBoolean()
                            && (index == from || !remote.scheduler().isCrowded()))
                    || isAwaited.test(rest);
            return goesOn ? rest.get(0) : null;
        };
        List<Fill> rest;
        try {
            rest = run.subList(
                    transfer.run(first.content(), from, from + run.size(), next, progress) - from, run.size());
        } catch (IOException | RuntimeException | Error e) {
            fills.abandonUntaken(run, Failures.asIo(e));
            throw e;
        }
        if (rest.isEmpty() || !wanted.getAsBoolean()) {
            fills.abandonUntaken(rest, null);
        } else {
            // The link has turned out to be narrow, and there one long request holds up the blocks that are due first.
            rest.forEach(fill -> start(List.of(fill), Urgency.AHEAD, wanted));
        }
    }

    /** Whether the server is known to send this object only whole. */
    public boolean ignoresRanges(CachedVersion content) {
        return transfer.wholeObjects().isNeededFor(content);
    }

    /** Takes over a download that has turned out to be of the whole object. */
    void adopt(CachedVersion content, Download whole) {
        transfer.wholeObjects().offer(content, whole);
    }

    /**
     * Completes when the blocks whose bytes are coming in just now have been stored, parked or given up. A reader gets
     * its bytes before that, so whoever is going to look at the volumes waits for this first.
     */
    public CompletableFuture<?> arriving() {
        return fills.arriving();
    }

    /** How many readers are waiting for a filling block. */
    public int busyQueue() {
        return busyQueue.get();
    }

    /** The block cache holds a block from its claim on. */
    @Override
    public boolean holds(long id) {
        return false;
    }

    @Override
    public void drop(long id) {
        fills.unpark(id);
    }

    /** Parked blocks are for the readers at hand. Later ones should try the volumes again. */
    @Override
    public void idle(long id) {
        fills.unpark(id);
    }

    @Override
    public void close() {
        transfer.wholeObjects().close();
    }
}
