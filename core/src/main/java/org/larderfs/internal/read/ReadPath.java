package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.Lookup;
import org.larderfs.internal.fetch.Purpose;
import org.larderfs.internal.fetch.RangeLoader;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.predict.Run;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;

/**
 * The way of a read within one block: from the stored block, the journal, or the block as it fills; else a dense miss
 * fills the block and a scattered one fetches just its range. Every read but a plain hit is shown to the prefetcher.
 */
public final class ReadPath {
    /** Each round follows a lost race with an eviction, so a few are plenty. */
    private static final int ROUNDS_MAX = 64;

    /** Larger files are not worth a walk over their blocks at each close. */
    private static final long TOUCH_BYTES_MAX = 4L << 30;

    private final RetryingOrigin remote;
    private final BlockCache blocks;
    private final JournalCache journals;
    private final BlockLoader loader;
    private final RangeLoader ranges;
    private final Prefetcher prefetcher;
    private final boolean journaling;
    private final MissCounts missCounts;

    /** {@code journaling}: whether scattered misses go to journals, rather than fill whole blocks. */
    public ReadPath(
            RetryingOrigin remote,
            BlockCache blocks,
            JournalCache journals,
            BlockLoader loader,
            RangeLoader ranges,
            Prefetcher prefetcher,
            boolean journaling) {
        this.remote = remote;
        this.blocks = blocks;
        this.journals = journals;
        this.loader = loader;
        this.ranges = ranges;
        this.prefetcher = prefetcher;
        this.journaling = journaling;
        this.missCounts = new MissCounts(remote.clock());
    }

    /** Reads to the buffer's position, which does not move. Returns whether it was a hit. */
    boolean read(OpenVersion file, long offset, ByteBuffer into, int length) throws IOException {
        CachedVersion content = file.content();
        int index = Block.indexOf(offset);
        Run run = file.pattern().note(offset, length);
        boolean countsAsReuse = file.pattern().visits(index);
        boolean missed = false;
        boolean dense = false;
        for (int round = 0; round < ROUNDS_MAX; round++) {
            Block block = blocks.find(content, index);
            if (block != null && block.state().isStored()) {
                BlockCache.Served served = blocks.read(
                        content, block, (int) (offset % Block.BYTES), into, length, countsAsReuse && !missed);
                if (served == BlockCache.Served.NO) {
                    continue;
                }
                boolean hit = served == BlockCache.Served.FROM_CACHE && !missed;
                boolean guessed = prefetcher.isGuessed(content, offset, length);
                if (!missed) {
                    prefetcher.served(file, run, offset, hit && !guessed ? 0 : length);
                }
                return hit;
            }
            if (readJournal(file, offset, into, length)) {
                boolean guessed = prefetcher.isGuessed(content, offset, length);
                journals.touch(content, file.visitJournal() && !guessed && !missed);
                if (guessed && !missed) {
                    prefetcher.served(file, run, offset, length);
                }
                return !guessed && !missed;
            }
            if (block != null && loader.readArrived(content, offset, into, length)) {
                prefetcher.isGuessed(content, offset, length);
                if (!missed) {
                    prefetcher.served(file, run, offset, length);
                }
                return false;
            }
            if (!remote.isReachable()) {
                file.repeatFailure(remote.clock().nanos());
            }
            Prefetcher.Guessing guessing = missed ? null : prefetcher.missed(file, run, offset, length, block != null);
            if (guessing != null) {
                dense = guessing.wantsBlock() || (block == null && isDense(content, run, offset, length));
                missed = true;
            }
            if (fetch(file, dense || block != null || loader.ignoresRanges(content), guessing, offset, into, length)) {
                prefetcher.isGuessed(content, offset, length);
                return false;
            }
        }
        throw new IOException(
                content.originRef().path() + " is evicted faster than it can be read; the cache is too small");
    }

    /** At a descriptor's first miss, a journal that JCache wrote is looked for. */
    private boolean readJournal(OpenVersion file, long offset, ByteBuffer into, int length) {
        CachedVersion content = file.content();
        return journaling
                && (journals.read(content, offset, into, length)
                        || (file.noteMiss()
                                && journals.adopt(content)
                                && journals.read(content, offset, into, length)));
    }

    /** The guesses start once the miss has claimed its block, and before it waits. Returns false to start over. */
    private boolean fetch(
            OpenVersion file,
            boolean dense,
            Prefetcher.@Nullable Guessing guessing,
            long offset,
            ByteBuffer into,
            int length)
            throws IOException {
        try {
            Lookup lookup = dense ? loader.request(file.content(), Block.indexOf(offset), Purpose.READ) : null;
            if (guessing != null) {
                guessing.start();
            }
            if (lookup != null) {
                return lookup.await((int) (offset % Block.BYTES), into, length);
            }
            file.visitJournal();
            return ranges.read(file.content(), new Range(offset, length), into);
        } catch (LarderException e) {
            file.failed(e, remote.clock().nanos());
            throw e;
        }
    }

    private boolean isDense(CachedVersion content, Run run, long offset, int length) {
        int index = Block.indexOf(offset);
        if (!journaling || length == Block.lengthOf(index, content.sizeBytes())) {
            return true;
        }
        return prefetcher.roundsUp()
                && (content.sizeBytes() <= Block.BYTES || (run.reads() == 1 && isMissedOften(content, index)));
    }

    private boolean isMissedOften(CachedVersion content, int index) {
        Range block = new Range(Block.startOf(index), Block.BYTES);
        return missCounts.wantsBlock(
                content.id(), index, () -> Range.total(journals.gaps(content, block)) == block.length());
    }

    boolean isCached(CachedVersion content) {
        return blocks.hasAll(content);
    }

    void closed(OpenVersion file) {
        prefetcher.closed(file);
        if (file.pattern().isUnused() && file.content().sizeBytes() <= TOUCH_BYTES_MAX) {
            // The kernel served this descriptor from its own pages. The open is all that we see of that use.
            blocks.touchAll(file.content());
            journals.touch(file.content(), true);
        }
    }
}
