package org.larderfs.internal.engine;

import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.LocalBytes;
import org.larderfs.internal.fetch.RangeLoader;
import org.larderfs.internal.fetch.SharedTierAdapter;
import org.larderfs.internal.fetch.VersionedReads;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.predict.GuessBudget;
import org.larderfs.internal.profile.Replay;
import org.larderfs.internal.read.FileGuesser;
import org.larderfs.internal.read.Prefetcher;
import org.larderfs.internal.read.ReadListener;
import org.larderfs.internal.read.ReadPath;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.read.VectorReader;
import org.larderfs.internal.shared.SharedTier;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.model.Attributes;
import org.larderfs.stats.Status;

/** Builds what lies between the caches and a reader: the loaders, the prefetcher and the way of a read. */
final class ReadSide implements AutoCloseable {
    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final LocalBytes local;
    private final SharedTierAdapter sharing;
    private final BlockLoader loader;
    private final RangeLoader ranges;
    private final GuessBudget budget;
    private final VectorReader vectors;
    private final Reader reader;

    ReadSide(
            EngineSettings settings,
            RetryingOrigin remote,
            InodeCache inodes,
            Catalog catalog,
            BlockCache blocks,
            JournalCache journals,
            VectorCache blobs,
            @Nullable SharedTier shared,
            ReadCounters counters,
            ReadListener listener) {
        this.remote = remote;
        this.inodes = inodes;
        this.catalog = catalog;
        local = new LocalBytes(blocks, journals, blobs);
        sharing = new SharedTierAdapter(shared, catalog, local);
        VersionedReads reads = new VersionedReads(remote, this::markStale);
        loader = new BlockLoader(remote, blocks, reads, sharing);
        ranges = new RangeLoader(remote, reads, journals, loader, sharing);
        budget = new GuessBudget(remote.clock());
        blocks.onGuessLost(budget::lost);
        FileGuesser files = new FileGuesser(remote, inodes, catalog, blocks, loader, budget);
        Prefetcher prefetcher =
                new Prefetcher(settings.prefetch, settings.journal, remote, blocks, loader, ranges, budget, files);
        ReadPath readPath = new ReadPath(remote, blocks, journals, loader, ranges, prefetcher, settings.journal);
        vectors = new VectorReader(
                journals, blobs, local, loader, ranges, sharing, counters, settings.journal, settings.vectorCache);
        reader = new Reader(inodes, catalog, readPath, vectors, counters, listener);
        catalog.register(loader);
    }

    /** A read has found that the origin no longer has a version. The inode cache may know a later one already. */
    private void markStale(OriginRef gone) {
        Attributes known = inodes.lastKnown(gone.path());
        if (known != null && known.matches(gone.attributes())) {
            inodes.doubt(gone.path());
        }
    }

    Reader reader() {
        return reader;
    }

    BlockLoader loader() {
        return loader;
    }

    SharedTierAdapter sharing() {
        return sharing;
    }

    Replay newReplay() {
        return new Replay(remote, inodes, catalog, loader, local, vectors);
    }

    /** Completes when the bytes that are coming in just now have been stored. */
    CompletableFuture<?> arriving() {
        return CompletableFuture.allOf(loader.arriving(), ranges.arriving());
    }

    Status.Guesses guesses() {
        return budget.status();
    }

    @Override
    public void close() {
        loader.close();
    }
}
