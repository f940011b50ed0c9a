package org.larderfs.internal.read;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.Purpose;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.Listing;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.predict.GuessBudget;
import org.larderfs.internal.predict.TreePredictor;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Shows the files that have been read to the tree predictor, and has the files that it names fetched. */
public final class FileGuesser {
    private static final Logger log = LoggerFactory.getLogger(FileGuesser.class);
    private static final int BLOCKS_PER_REQUEST = 4;

    /** Guesses that are still queued this long after the last read are for a job that has ended. */
    private static final long ABANDONED_NANOS = TimeUnit.SECONDS.toNanos(10);

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final BlockCache blocks;
    private final BlockLoader loader;
    private final GuessBudget budget;
    private final TreePredictor predictor;
    private volatile long readAtNanos;

    public FileGuesser(
            RetryingOrigin remote,
            InodeCache inodes,
            Catalog catalog,
            BlockCache blocks,
            BlockLoader loader,
            GuessBudget budget) {
        this.remote = remote;
        this.inodes = inodes;
        this.catalog = catalog;
        this.blocks = blocks;
        this.loader = loader;
        this.budget = budget;
        TreePredictor.KnownNames names = new TreePredictor.KnownNames() {
            @Override
            public @Nullable List<DirectoryEntry> entries(ObjectPath directory) {
                Listing listing = inodes.freshListing(directory);
                return listing == null ? null : listing.entries();
            }

            @Override
            public long sizeBytes(ObjectPath file) {
                Attributes known = inodes.lastKnown(file);
                return known == null ? -1 : known.sizeBytes();
            }
        };
        this.predictor = new TreePredictor(names, budget, remote.clock());
    }

    void read(CachedVersion content) {
        CacheRoom room = new CacheRoom(blocks, content, 0);
        if (!room.hasVolume()) {
            return;
        }
        readAtNanos = remote.clock().nanos();
        TreePredictor.TreeAdvice advice =
                predictor.read(content.originRef().path(), content.sizeBytes(), room.forGuesses());
        advice.directories().forEach(inodes::listAhead);
        for (TreePredictor.FileGuess guess : advice.files()) {
            AtomicBoolean fetches = new AtomicBoolean();
            OriginTask<Boolean> task = remote.task(progress -> fetch(guess, fetches, progress));
            task.result().handle((done, failure) -> {
                predictor.dequeued(guess.path(), fetches.get());
                if (failure != null) {
                    log.debug("{} was not fetched ahead: {}", guess.path(), Failures.describe(failure));
                }
                return true;
            });
            task.start(guess.dueSoon() ? Urgency.AHEAD : Urgency.BACKGROUND);
        }
    }

    private boolean fetch(TreePredictor.FileGuess guess, AtomicBoolean fetches, Progress progress) throws IOException {
        if (!isWanted()) {
            return false;
        }
        Attributes attributes = inodes.stat(guess.path());
        if (attributes.kind() != Kind.FILE
                || attributes.sizeBytes() == 0
                || attributes.sizeBytes() > guess.bytesMax()) {
            return false;
        }
        try (CachedVersion content = catalog.open(guess.path(), attributes)) {
            Consumer<Range> claimed = range -> {
                fetches.set(true);
                budget.guessed(content.id(), range);
                predictor.dequeued(guess.path(), true);
            };
            int count = blocks.placesFor(content, 0).isEmpty() ? 0 : Block.countFor(content.sizeBytes());
            for (int from = 0; from < count && isWanted(); from += BLOCKS_PER_REQUEST) {
                loader.fetchMissing(
                        content, from, Math.min(count, from + BLOCKS_PER_REQUEST), Purpose.GUESS, claimed, progress);
            }
        }
        return true;
    }

    private boolean isWanted() {
        return remote.isReachable() && remote.clock().nanos() - readAtNanos < ABANDONED_NANOS;
    }
}
