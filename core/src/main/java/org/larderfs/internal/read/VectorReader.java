package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.LocalBytes;
import org.larderfs.internal.fetch.Purpose;
import org.larderfs.internal.fetch.RangeBatches;
import org.larderfs.internal.fetch.RangeLoader;
import org.larderfs.internal.fetch.SharedTierAdapter;
import org.larderfs.internal.fetch.VectorFetch;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.model.Range;

/**
 * The way of a vector read: its blob; else blocks and the journal, and for what they lack the shared tier's blob or the
 * origin. It never makes a stream, and fills blocks only where scattered bytes cannot be fetched or kept.
 */
public final class VectorReader {
    private static final int BLOCKS_AHEAD_MAX = 16;

    /** Reads a range that lies within one block, the way a plain read does. */
    @FunctionalInterface
    interface PlainRead {
        void read(long offset, ByteBuffer into) throws IOException;
    }

    private final JournalCache journals;
    private final VectorCache blobs;
    private final LocalBytes local;
    private final BlockLoader loader;
    private final RangeLoader ranges;
    private final SharedTierAdapter sharing;
    private final ReadCounters counters;
    private final boolean journaling;
    private final boolean keepsBlobs;

    /** {@code keepsBlobs}: whether vector reads get blobs, here and in the shared tier. */
    public VectorReader(
            JournalCache journals,
            VectorCache blobs,
            LocalBytes local,
            BlockLoader loader,
            RangeLoader ranges,
            SharedTierAdapter sharing,
            ReadCounters counters,
            boolean journaling,
            boolean keepsBlobs) {
        this.journals = journals;
        this.blobs = blobs;
        this.local = local;
        this.loader = loader;
        this.ranges = ranges;
        this.sharing = sharing;
        this.counters = counters;
        this.journaling = journaling;
        this.keepsBlobs = keepsBlobs;
    }

    /** Reads chunks that lie within the file, one after the other, to the buffer's position, which does not move. */
    void read(CachedVersion content, List<Range> chunks, ByteBuffer into, PlainRead plain) throws IOException {
        long remoteBytes = 0;
        int at = into.position();
        for (List<Range> batch : RangeBatches.batches(chunks)) {
            ByteBuffer data = into.slice(at, (int) Range.total(batch));
            at += data.limit();
            if (keepsBlobs && blobs.read(content, batch, data)) {
                continue;
            }
            List<LocalBytes.Gap> gaps = gather(content, batch, data);
            boolean scattered = gaps.isEmpty()
                    || ((journaling || keepsBlobs) && fill(content, batch, data, gaps, Urgency.DEMAND, keepsBlobs));
            if (!scattered) {
                readThroughBlocks(content, gaps, data, plain);
            }
            remoteBytes += gaps.stream().mapToLong(gap -> gap.range().length()).sum();
        }
        counters.readv(chunks.size(), Range.total(chunks) - remoteBytes, remoteBytes);
    }

    /**
     * Brings one batch into the journal. It gets no blob on this machine, where a job's plain reads could not use it.
     * Returns false if it has to go into blocks instead.
     */
    public boolean replay(CachedVersion content, List<Range> batch) throws IOException {
        if (!journaling) {
            return false;
        }
        ByteBuffer data = ByteBuffer.allocate((int) Range.total(batch));
        List<LocalBytes.Gap> gaps = gather(content, batch, data);
        return gaps.isEmpty() || fill(content, batch, data, gaps, Urgency.AHEAD, false);
    }

    private List<LocalBytes.Gap> gather(CachedVersion content, List<Range> batch, ByteBuffer data) {
        List<LocalBytes.Gap> gaps = local.read(content, batch, data);
        return !gaps.isEmpty() && journaling && journals.adopt(content) ? local.read(content, batch, data) : gaps;
    }

    /** Fills the gaps, and keeps what came. Returns false if the server sends this object only whole. */
    private boolean fill(
            CachedVersion content,
            List<Range> batch,
            ByteBuffer data,
            List<LocalBytes.Gap> gaps,
            Urgency urgency,
            boolean withBlob)
            throws IOException {
        ByteBuffer shared = keepsBlobs ? sharing.readVector(content, batch) : null;
        if (shared != null) {
            data.put(0, shared, 0, data.limit());
        } else {
            VectorFetch fetch = ranges.fetchVector(
                    content, gaps.stream().map(LocalBytes.Gap::range).toList(), urgency);
            if (fetch == null) {
                return false;
            }
            gaps.forEach(gap -> fetch.copy(gap.range(), data, gap.at()));
        }
        if (journaling) {
            gaps.forEach(gap -> journals.append(content, gap.range().offset(), sliceOf(data, gap)));
        }
        if (withBlob) {
            blobs.store(content, batch, data);
        }
        if (keepsBlobs && shared == null) {
            sharing.offerVector(content, batch);
        }
        return true;
    }

    /** In ascending order, which is the only one that a server without ranges can serve in one pass. */
    private void readThroughBlocks(
            CachedVersion content, List<LocalBytes.Gap> unsorted, ByteBuffer data, PlainRead plain) throws IOException {
        List<LocalBytes.Gap> gaps = unsorted.stream()
                .sorted(Comparator.comparingLong(gap -> gap.range().offset()))
                .toList();
        int ahead = loader.ignoresRanges(content) ? 1 : BLOCKS_AHEAD_MAX;
        for (int first = 0; first < gaps.size(); first += ahead) {
            List<LocalBytes.Gap> group = gaps.subList(first, Math.min(gaps.size(), first + ahead));
            for (LocalBytes.Gap gap : group) {
                loader.request(content, Block.indexOf(gap.range().offset()), Purpose.WARM);
            }
            for (LocalBytes.Gap gap : group) {
                plain.read(gap.range().offset(), sliceOf(data, gap));
            }
        }
    }

    private static ByteBuffer sliceOf(ByteBuffer data, LocalBytes.Gap gap) {
        return data.slice(gap.at(), (int) gap.range().length());
    }
}
