package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.Fill;
import org.larderfs.internal.block.Lookup;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * A descriptor. It pins one version, and every byte that it returns is of that version: from a block, from the journal,
 * or from the origin once validated. Thread-safe.
 */
public final class VersionReader implements Descriptor {
    /** Each round follows a lost race with an eviction, so a few are plenty. */
    private static final int ROUNDS_MAX = 64;

    /** The kernel repeats a failed read at once. That must not double the timeout. */
    private static final long FAILURE_MEMORY_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Larger files are not worth a walk over their blocks at each close. */
    private static final long TOUCH_BYTES_MAX = 4L << 30;

    private record Failure(IOException cause, long atNanos) {}

    private final Reader reader;
    private final CachedVersion content;
    private final Attributes attributes;
    private final boolean logged;
    private final AccessPattern pattern = new AccessPattern();
    private final AtomicBoolean closed = new AtomicBoolean();
    private final AtomicBoolean missed = new AtomicBoolean();
    private volatile boolean journalVisited;
    private volatile @Nullable Failure failure;

    VersionReader(Reader reader, CachedVersion content, Attributes attributes, boolean logged) {
        this.reader = reader;
        this.logged = logged;
        this.content = content;
        this.attributes = attributes;
    }

    @Override
    public Attributes attributes() {
        return attributes;
    }

    @Override
    public boolean isCached() {
        return reader.blocks.hasAll(content);
    }

    @Override
    public boolean isCurrent() {
        Attributes known = reader.inodes.lastKnown(content.originRef().path());
        return known != null
                && known.sameContent(attributes)
                && known.mode() == attributes.mode()
                && known.mtimeNanos() == attributes.mtimeNanos();
    }

    public CachedVersion content() {
        return content;
    }

    /** Fills the buffer, or up to the end of the file, and returns the count. After a failure its position is unmoved. */
    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        requireUsable(into);
        if (offset < 0) {
            throw new LarderException(Reason.INVALID, "a read needs an offset that is not negative");
        }
        long startNanos = System.nanoTime();
        int start = into.position();
        int total = (int) Math.max(0, Math.min(into.remaining(), attributes.sizeBytes() - offset));
        int cached = 0;
        try {
            for (int done = 0; done < total; ) {
                int length = (int) Math.min(total - done, Block.BYTES - (offset + done) % Block.BYTES);
                cached += readInBlock(offset + done, into.position(start + done), length) ? length : 0;
                done += length;
            }
        } catch (IOException e) {
            into.position(start);
            throw e;
        }
        into.position(start + total);
        reader.counters.read(cached, total - cached, startNanos);
        if (logged) {
            reader.log.note(content, offset, total);
        }
        return total;
    }

    /** Reads the chunks one after the other, and returns their count of bytes. After a failure the position is unmoved. */
    @Override
    public int readv(List<Range> requested, ByteBuffer into) throws IOException {
        requireUsable(into);
        List<Range> chunks = List.copyOf(requested);
        long total = 0;
        for (Range chunk : chunks) {
            total += chunk.length();
            if (chunk.end() > attributes.sizeBytes() || total > into.remaining()) {
                throw new LarderException(
                        Reason.INVALID,
                        chunk.end() > attributes.sizeBytes()
                                ? "a range ends at " + chunk.end() + ", past the end of "
                                        + content.originRef().path()
                                : "the buffer has no room for all the ranges");
            }
        }
        reader.vectors.read(this, chunks, into);
        into.position(into.position() + (int) total);
        if (logged) {
            chunks.forEach(chunk -> reader.log.note(content, chunk.offset(), chunk.length()));
        }
        return (int) total;
    }

    private void requireUsable(ByteBuffer into) throws LarderException {
        if (closed.get() || into.isReadOnly()) {
            throw new LarderException(
                    Reason.INVALID, closed.get() ? "the file is closed" : "a read needs a writable buffer");
        }
    }

    /** Returns whether it was a hit. */
    boolean readInBlock(long offset, ByteBuffer into, int length) throws IOException {
        int index = Block.indexOf(offset);
        int inBlock = (int) (offset % Block.BYTES);
        Run run = pattern.note(offset, length);
        boolean visit = pattern.visits(index);
        boolean fetched = false;
        for (int round = 0; round < ROUNDS_MAX; round++) {
            Block block = reader.blocks.find(content, index);
            if (block != null && block.state().isStored()) {
                BlockCache.Served served = reader.blocks.read(content, block, inBlock, into, length, visit && !fetched);
                if (served == BlockCache.Served.NO) {
                    continue;
                }
                if (served == BlockCache.Served.JUST_FETCHED) {
                    noteMiss();
                }
                readAhead(run, index, ReadAhead.Event.FLOWING);
                return served == BlockCache.Served.FROM_CACHE && !fetched;
            }
            if (readJournal(offset, into, length)) {
                return true;
            }
            if (noteMiss() && readJournal(offset, into, length)) {
                return true;
            }
            fetched = true;
            if (block != null && reader.blocks.readArrived(block, inBlock, into, length)) {
                readAhead(run, index, ReadAhead.Event.FLOWING);
                return false;
            }
            if (miss(run, block == null, offset, into, length)) {
                return false;
            }
        }
        throw new IOException(
                content.originRef().path() + " is evicted faster than it can be read; the cache is too small");
    }

    private boolean readJournal(long offset, ByteBuffer into, int length) {
        if (!reader.journaling || !reader.journals.read(content, offset, into, length)) {
            return false;
        }
        reader.journals.touch(content, !journalVisited);
        journalVisited = true;
        return true;
    }

    /** Does what is due at a descriptor's first miss. Returns whether that brought a journal. */
    private boolean noteMiss() {
        if (missed.get() || missed.getAndSet(true)) {
            return false;
        }
        if (attributes.sizeBytes() <= Block.BYTES) {
            reader.siblings.missed(content.originRef().path(), reader.aheadBudgetBlocks(content, 0));
        }
        return reader.journaling && reader.journals.adopt(content);
    }

    /** Returns false if the read must start over. */
    private boolean miss(Run run, boolean unclaimed, long offset, ByteBuffer into, int length) throws IOException {
        Failure recent = failure;
        if (recent != null
                && System.nanoTime() - recent.atNanos() < FAILURE_MEMORY_NANOS
                && !reader.remote.isReachable()) {
            throw Failures.asIo(recent.cause());
        }
        try {
            return unclaimed && !isDense(run, offset, length)
                    ? fetchScattered(new Range(offset, length), into)
                    : fetchDense(run, offset, into, length);
        } catch (LarderException e) {
            failure = e.reason() == Reason.UNREACHABLE ? new Failure(e, System.nanoTime()) : null;
            throw e;
        }
    }

    private boolean isDense(Run run, long offset, int length) {
        int index = Block.indexOf(offset);
        boolean separate;
        synchronized (pattern) {
            if (run.isStream()) {
                return true;
            }
            separate = run.reads == 1;
        }
        return !reader.journaling
                || attributes.sizeBytes() <= Block.BYTES
                || length == Block.lengthOf(index, attributes.sizeBytes())
                || reader.fetcher.ignoresRanges(content)
                || (separate && reader.isMissedOften(content, index));
    }

    private boolean fetchDense(Run run, long offset, ByteBuffer into, int length) throws IOException {
        int index = Block.indexOf(offset);
        Lookup lookup = reader.blocks.lookup(content, index, true);
        Fill fill = lookup.fill();
        if (fill == null) {
            return false;
        }
        if (lookup.claimed() != null) {
            reader.fetcher.start(content, List.of(fill), Admission.Urgency.DEMAND, () -> false);
        }
        readAhead(
                run,
                index,
                switch (lookup.outcome()) {
                    case HIT_IDLE -> ReadAhead.Event.FLOWING;
                    case HIT_BUSY -> ReadAhead.Event.WAITING;
                    case MISS_INVALID_IDLE, MISS -> ReadAhead.Event.MISSING;
                });
        return reader.blocks.await(fill, (int) (offset % Block.BYTES), into, length);
    }

    /** Fetches from the first byte that the journal lacks to the last, and takes the ends from the journal. */
    private boolean fetchScattered(Range range, ByteBuffer into) throws IOException {
        List<Range> gaps = reader.journals.gaps(content, range);
        if (gaps.isEmpty()) {
            return false;
        }
        Range span =
                Range.between(gaps.get(0).offset(), gaps.get(gaps.size() - 1).end());
        int before = (int) (span.offset() - range.offset());
        int after = (int) (range.end() - span.end());
        ByteBuffer tail = into.slice(into.position() + before + (int) span.length(), after);
        if ((before > 0 && !reader.journals.read(content, range.offset(), into, before))
                || (after > 0 && !reader.journals.read(content, span.end(), tail, after))) {
            return false;
        }
        ByteBuffer shared = reader.sharing.readInBlock(content, span);
        Optional<ByteBuffer> data = shared != null
                ? Optional.of(shared)
                : reader.fetcher.call(
                        Admission.Urgency.DEMAND,
                        progress -> Optional.ofNullable(reader.fetcher.fetchRange(content, span, progress)));
        if (data.isEmpty()) {
            return false;
        }
        into.put(into.position() + before, data.get(), 0, (int) span.length());
        journalVisited = true;
        reader.journals.append(content, span.offset(), data.get());
        return true;
    }

    private void readAhead(Run run, int index, ReadAhead.Event event) {
        // An unlocked look: most hits belong to no window, and should cost nothing here.
        if (event == ReadAhead.Event.FLOWING && run.windowBlocks == 0) {
            return;
        }
        ReadAhead.Plan plan;
        synchronized (pattern) {
            plan = run.isStream()
                    ? reader.readAhead.next(
                            run,
                            index,
                            Block.countFor(attributes.sizeBytes()),
                            event,
                            () -> reader.aheadBudgetBlocks(content, index))
                    : null;
        }
        if (plan == null || !reader.remote.isReachable()) {
            return;
        }
        List<Fill> request = new ArrayList<>();
        for (int next = plan.from(); next < plan.to(); next++) {
            Fill fill = reader.blocks.find(content, next) == null
                    ? reader.blocks.lookup(content, next, true).claimed()
                    : null;
            if (fill != null) {
                request.add(fill);
            }
            if (!request.isEmpty()
                    && (fill == null || request.size() == plan.requestBlocks() || next == plan.to() - 1)) {
                reader.fetcher.start(content, List.copyOf(request), Admission.Urgency.AHEAD, closed::get);
                request.clear();
            }
        }
    }

    @Override
    public void close() {
        if (closed.getAndSet(true)) {
            return;
        }
        if (missed.get()) {
            reader.readAhead.leave(pattern.runs());
        } else if (pattern.isUnused() && attributes.sizeBytes() <= TOUCH_BYTES_MAX) {
            // The kernel served this descriptor from its own pages. The open is all that we see of that use.
            reader.blocks.touchAll(content);
            reader.journals.touch(content, true);
        }
        content.close();
    }
}
