package org.larderfs.internal.fetch;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.model.Range;

/** Puts the data of a vector's chunks together, one after the other, from what blocks and the journal have. */
public final class LocalBytes {
    /** A range that no volume has, and where in the vector's data it belongs. */
    public record Gap(Range range, int at) {}

    private final BlockCache blocks;
    private final JournalCache journals;
    private final VectorCache blobs;

    public LocalBytes(BlockCache blocks, JournalCache journals, VectorCache blobs) {
        this.blocks = blocks;
        this.journals = journals;
        this.blobs = blobs;
    }

    /** Reads for a reader, and returns what is missing, in the chunks' order. No gap crosses a block's end. */
    public List<Gap> read(CachedVersion content, List<Range> chunks, ByteBuffer data) {
        return gather(content, chunks, data, true);
    }

    /** Reads for an upload, from a blob if need be. Returns whether it was all there. */
    boolean readBack(CachedVersion content, List<Range> chunks, ByteBuffer data) {
        return gather(content, chunks, data, false).isEmpty() || blobs.read(content, chunks, data);
    }

    /** How many of a range's bytes are in neither a block nor the journal. Reads no data. */
    public long lackedBytes(CachedVersion content, Range range) {
        return RangeBatches.byBlock(range).stream()
                .filter(part -> !blocks.isStored(content, Block.indexOf(part.offset())))
                .mapToLong(part -> Range.total(journals.gaps(content, part)))
                .sum();
    }

    private List<Gap> gather(CachedVersion content, List<Range> chunks, ByteBuffer data, boolean use) {
        List<Gap> gaps = new ArrayList<>();
        boolean fromJournal = false;
        int at = 0;
        for (Range chunk : chunks) {
            for (Range part : RangeBatches.byBlock(chunk)) {
                if (!fromBlock(content, part, data.slice(at, (int) part.length()), use)) {
                    fromJournal |= fromJournal(content, part, data, at, gaps);
                }
                at += (int) part.length();
            }
        }
        if (use && fromJournal) {
            journals.touch(content, true);
        }
        return gaps;
    }

    private boolean fromBlock(CachedVersion content, Range part, ByteBuffer into, boolean use) {
        Block block = blocks.find(content, Block.indexOf(part.offset()));
        if (block == null || !block.state().isStored()) {
            return false;
        }
        int offset = (int) (part.offset() % Block.BYTES);
        return use
                ? blocks.read(content, block, offset, into, into.limit(), true) != BlockCache.Served.NO
                : blocks.peek(block, offset, into, into.limit());
    }

    /** Returns whether the journal had anything. */
    private boolean fromJournal(CachedVersion content, Range part, ByteBuffer data, int at, List<Gap> gaps) {
        List<Range> lacked = new ArrayList<>(journals.gaps(content, part));
        boolean any = Range.total(lacked) < part.length();
        lacked.add(new Range(part.end(), 0));
        long from = part.offset();
        for (Range gap : lacked) {
            int length = (int) (gap.offset() - from);
            int position = at + (int) (from - part.offset());
            boolean served = length == 0 || journals.read(content, from, data.slice(position, length), length);
            Range missing = served ? gap : Range.between(from, gap.end());
            if (missing.length() > 0) {
                gaps.add(new Gap(missing, at + (int) (missing.offset() - part.offset())));
            }
            from = gap.end();
        }
        return any;
    }
}
