package org.larderfs.internal.read;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Space;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Opens files for reading, and holds what their descriptors share. */
public final class Reader {
    /** The miss in one block from which the rest of the block is worth having. */
    private static final int MISSES_FOR_DENSE = 8;

    private static final int MISS_COUNTS_MAX = 1 << 16;

    final RetryingOrigin remote;
    final BlockCache blocks;
    final JournalCache journals;
    final Fetcher fetcher;
    final ReadCounters counters;
    final boolean journaling;
    final ReadAhead readAhead = new ReadAhead();
    final SiblingPrefetch siblings;
    final SharedTierAdapter sharing;
    final VectorReader vectors;
    final ReadLog log;

    final InodeCache inodes;
    private final Catalog catalog;
    private final Cache<Long, AtomicInteger> missCounts = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(MISS_COUNTS_MAX)
            .build();

    /**
     * @param journaling whether scattered misses go to journals, rather than fill whole blocks
     * @param keepsBlobs whether vector reads get blobs, here and in the shared tier
     */
    public Reader(Caches caches, Fetcher fetcher, boolean journaling, boolean keepsBlobs) {
        this.remote = caches.remote();
        this.inodes = caches.inodes();
        this.catalog = caches.catalog();
        this.blocks = caches.blocks();
        this.journals = caches.journals();
        this.counters = caches.counters();
        this.fetcher = fetcher;
        this.journaling = journaling;
        this.sharing = fetcher.sharing();
        this.vectors = new VectorReader(caches, fetcher, sharing, journaling, keepsBlobs);
        this.log = caches.readLog();
        this.siblings = new SiblingPrefetch(inodes, catalog, blocks, fetcher, caches.admission());
    }

    /** Opens the current version of a file. */
    public VersionReader open(ObjectPath path) throws IOException {
        Attributes attributes = inodes.stat(path);
        return switch (attributes.kind()) {
            case FILE -> open(path, attributes);
            case DIRECTORY -> throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory");
            case SYMLINK -> throw new LarderException(Reason.INVALID, path + " is a symbolic link");
        };
    }

    public VersionReader open(ObjectPath path, Attributes version) {
        return new VersionReader(this, catalog.open(path, version), version, true);
    }

    /** Opens a content that the caller has in use. What is read through it is no part of a profile. */
    public VersionReader open(CachedVersion content) {
        return new VersionReader(this, content.retain(), content.originRef().attributes(), false);
    }

    /** As {@link #open(Content)}, for a program: its reads belong in a profile. */
    public VersionReader openForProgram(CachedVersion content) {
        return new VersionReader(this, content.retain(), content.originRef().attributes(), true);
    }

    /**
     * Counts a separate miss in a block, and says whether the block has had enough of them. The count starts over when
     * the block is filled or its journal evicted. Otherwise random reads of more than the cache holds would end up
     * fetching a block each.
     */
    boolean isMissedOften(CachedVersion content, int index) {
        AtomicInteger misses = missCounts.get(Hashes.mix(content.id(), index), key -> new AtomicInteger());
        Range block = new Range(Block.startOf(index), Block.BYTES);
        if (misses.get() > 0 && Range.total(journals.gaps(content, block)) == block.length()) {
            misses.set(0);
        }
        return misses.updateAndGet(count -> (count + 1) % MISSES_FOR_DENSE) == 0;
    }

    /** How many blocks may be fetched ahead in all: a quarter of where they would go, so that they last until read. */
    int aheadBudgetBlocks(CachedVersion content, int index) {
        for (Volume volume : blocks.placesFor(content, index)) {
            Space space = volume.space();
            if (!space.isExhausted()) {
                return (int) Math.min(Integer.MAX_VALUE, (space.limitBytes() - space.dirtyBytes()) / 4 / Block.BYTES);
            }
        }
        return BlockCache.PARKED_MAX / 2;
    }
}
