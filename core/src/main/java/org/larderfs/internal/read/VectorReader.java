package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Comparator;
import java.util.List;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.Fill;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.model.Range;

/**
 * The way of a vector read: its blob; else blocks and the journal, and for what they lack the shared tier's blob or the
 * origin. It never makes a stream, and fills blocks only where scattered bytes cannot be fetched or kept.
 */
final class VectorReader {
    private static final int BLOCKS_AHEAD_MAX = 16;

    private final Caches caches;
    private final Fetcher fetcher;
    private final SharedTierAdapter sharing;
    private final LocalBytes local;
    private final boolean journaling;
    private final boolean keepsBlobs;

    VectorReader(Caches caches, Fetcher fetcher, SharedTierAdapter sharing, boolean journaling, boolean keepsBlobs) {
        this.caches = caches;
        this.fetcher = fetcher;
        this.sharing = sharing;
        this.local = new LocalBytes(caches);
        this.journaling = journaling;
        this.keepsBlobs = keepsBlobs;
    }

    /** Reads chunks that lie within the file, one after the other, to the buffer's position, which does not move. */
    void read(VersionReader file, List<Range> chunks, ByteBuffer into) throws IOException {
        CachedVersion content = file.content();
        long remoteBytes = 0;
        int at = into.position();
        for (List<Range> batch : RangeBatches.batches(chunks)) {
            ByteBuffer data = into.slice(at, (int) Range.total(batch));
            at += data.limit();
            if (keepsBlobs && caches.blobs().read(content, batch, data)) {
                continue;
            }
            List<LocalBytes.Gap> gaps = gather(content, batch, data);
            boolean scattered = gaps.isEmpty()
                    || ((journaling || keepsBlobs)
                            && fill(content, batch, data, gaps, Admission.Urgency.DEMAND, keepsBlobs));
            if (!scattered) {
                readThroughBlocks(file, gaps, data);
            }
            remoteBytes += gaps.stream().mapToLong(gap -> gap.range().length()).sum();
        }
        caches.counters().readv(chunks.size(), Range.total(chunks) - remoteBytes, remoteBytes);
    }

    /**
     * Brings one batch into the journal. It gets no blob on this machine, where a job's plain reads could not use it.
     * Returns false if it has to go into blocks instead.
     */
    boolean replay(CachedVersion content, List<Range> batch) throws IOException {
        if (!journaling) {
            return false;
        }
        ByteBuffer data = ByteBuffer.allocate((int) Range.total(batch));
        List<LocalBytes.Gap> gaps = gather(content, batch, data);
        return gaps.isEmpty() || fill(content, batch, data, gaps, Admission.Urgency.AHEAD, false);
    }

    private List<LocalBytes.Gap> gather(CachedVersion content, List<Range> batch, ByteBuffer data) {
        List<LocalBytes.Gap> gaps = local.read(content, batch, data);
        return !gaps.isEmpty() && journaling && caches.journals().adopt(content)
                ? local.read(content, batch, data)
                : gaps;
    }

    /** Fills the gaps, and keeps what came. Returns false if the server sends this object only whole. */
    private boolean fill(
            CachedVersion content,
            List<Range> batch,
            ByteBuffer data,
            List<LocalBytes.Gap> gaps,
            Admission.Urgency urgency,
            boolean withBlob)
            throws IOException {
        ByteBuffer shared = keepsBlobs ? sharing.readVector(content, batch) : null;
        if (shared != null) {
            data.put(0, shared, 0, data.limit());
        } else {
            VectorFetch fetch = new VectorFetch(caches, fetcher, content);
            if (fetcher.ignoresRanges(content)
                    || !fetch.run(gaps.stream().map(LocalBytes.Gap::range).toList(), urgency)) {
                return false;
            }
            gaps.forEach(gap -> fetch.copy(gap.range(), data, gap.at()));
        }
        if (journaling) {
            gaps.forEach(gap -> caches.journals().append(content, gap.range().offset(), sliceOf(data, gap)));
        }
        if (withBlob) {
            caches.blobs().store(content, batch, data);
        }
        if (keepsBlobs && shared == null) {
            sharing.offerVector(content, batch);
        }
        return true;
    }

    /** In ascending order, which is the only one that a server without ranges can serve in one pass. */
    private void readThroughBlocks(VersionReader file, List<LocalBytes.Gap> unsorted, ByteBuffer data)
            throws IOException {
        List<LocalBytes.Gap> gaps = unsorted.stream()
                .sorted(Comparator.comparingLong(gap -> gap.range().offset()))
                .toList();
        int ahead = fetcher.ignoresRanges(file.content()) ? 1 : BLOCKS_AHEAD_MAX;
        for (int first = 0; first < gaps.size(); first += ahead) {
            List<LocalBytes.Gap> group = gaps.subList(first, Math.min(gaps.size(), first + ahead));
            for (LocalBytes.Gap gap : group) {
                Fill fill = caches.blocks()
                        .lookup(file.content(), Block.indexOf(gap.range().offset()), false)
                        .claimed();
                if (fill != null) {
                    fetcher.start(file.content(), List.of(fill), Admission.Urgency.DEMAND, () -> false);
                }
            }
            for (LocalBytes.Gap gap : group) {
                file.readInBlock(gap.range().offset(), sliceOf(data, gap), (int)
                        gap.range().length());
            }
        }
    }

    private static ByteBuffer sliceOf(ByteBuffer data, LocalBytes.Gap gap) {
        return data.slice(gap.at(), (int) gap.range().length());
    }
}
