package org.larderfs.internal.draft;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Range;

/** What drafts need of the read path: the versions under their dirty blocks, from the cache or the origin. */
public final class BaseFiles {
    private final Reader reader;
    private final BlockCache blocks;
    private final JournalCache journals;

    public BaseFiles(Reader reader, BlockCache blocks, JournalCache journals) {
        this.reader = reader;
        this.blocks = blocks;
        this.journals = journals;
    }

    /** Opens a file that has no draft. */
    public Descriptor open(ObjectPath path) throws IOException {
        return reader.open(path);
    }

    /** Opens a base for Larder's own use. What is read through it is no part of a profile. */
    public Descriptor open(CachedVersion base) {
        return reader.open(base);
    }

    public Descriptor openForProgram(CachedVersion base) {
        return reader.openForProgram(base);
    }

    public boolean isStored(CachedVersion base, int blockIndex) {
        return blocks.isStored(base, blockIndex);
    }

    /** Whether each block is stored or on its way. */
    public boolean isWhollyCached(CachedVersion base) {
        return blocks.hasAll(base);
    }

    /** For a range within one block. */
    public boolean isCached(CachedVersion base, Range range) {
        Range inBase = Range.between(range.offset(), Math.max(range.offset(), Math.min(range.end(), base.sizeBytes())));
        return isStored(base, Block.indexOf(range.offset()))
                || journals.gaps(base, inBase).isEmpty();
    }

    /** The ranges that can be read without the origin. They may overlap. */
    public List<Range> cachedRanges(CachedVersion base) {
        List<Range> ranges = new ArrayList<>(journals.ranges(base));
        for (int index = 0; index < Block.countFor(base.sizeBytes()); index++) {
            if (isStored(base, index)) {
                ranges.add(new Range(Block.startOf(index), Block.lengthOf(index, base.sizeBytes())));
            }
        }
        return ranges;
    }
}
