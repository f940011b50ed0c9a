package org.larderfs.internal.read;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.List;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.Fill;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.Listing;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * When a program reads a directory's small files in the order of its listing, as tar and cp do, this fetches the next
 * ones ahead of it. It starts at the third file in a row, and stops at the first that is out of turn.
 */
final class SiblingPrefetch {
    private static final Logger log = LoggerFactory.getLogger(SiblingPrefetch.class);
    private static final int FILES_BEFORE_START = 3;
    private static final int AHEAD_FILES_MAX = 64;
    private static final int AHEAD_PER_READ = 8;
    private static final int WALKS_MAX = 64;

    /** A program's way through a directory. A file out of turn starts another. */
    private static final class Walk {
        volatile boolean over;
        String lastName = "";
        int files;
        int aheadIndex;
    }

    private final Cache<ObjectPath, Walk> walks =
            Caffeine.newBuilder().executor(Runnable::run).maximumSize(WALKS_MAX).build();
    private final InodeCache inodes;
    private final Catalog catalog;
    private final BlockCache blocks;
    private final Fetcher fetcher;
    private final Admission admission;

    SiblingPrefetch(InodeCache inodes, Catalog catalog, BlockCache blocks, Fetcher fetcher, Admission admission) {
        this.inodes = inodes;
        this.catalog = catalog;
        this.blocks = blocks;
        this.fetcher = fetcher;
        this.admission = admission;
    }

    /** A small file was not in the cache, or only because it had been fetched ahead. */
    synchronized void missed(ObjectPath path, int budgetBlocks) {
        ObjectPath directory = path.parent();
        Listing listing = inodes.freshListing(directory);
        int index = listing == null ? -1 : listing.indexOf(path.name());
        if (listing == null || index < 0) {
            return;
        }
        Walk walk = walks.getIfPresent(directory);
        if (walk == null || !follows(listing, directory, walk.lastName, index)) {
            if (walk != null) {
                walk.over = true;
            }
            walk = new Walk();
            walks.put(directory, walk);
        }
        walk.lastName = path.name();
        walk.files++;
        int ahead = Math.min(
                Math.min(AHEAD_FILES_MAX, budgetBlocks), AHEAD_PER_READ * (walk.files - FILES_BEFORE_START + 1));
        int end = Math.min(listing.entries().size(), index + 1 + ahead);
        for (walk.aheadIndex = Math.max(walk.aheadIndex, index + 1); walk.aheadIndex < end; walk.aheadIndex++) {
            DirectoryEntry entry = listing.entries().get(walk.aheadIndex);
            if (entry.kind() == Kind.FILE && !submit(directory.child(entry.name()), walk)) {
                return;
            }
        }
    }

    /** Whether nothing lies between two entries that would have been reported as a small file's miss. */
    private boolean follows(Listing listing, ObjectPath directory, String lastName, int index) {
        int last = listing.indexOf(lastName);
        if (last < 0 || last >= index || index - last > AHEAD_FILES_MAX) {
            return false;
        }
        for (DirectoryEntry between : listing.entries().subList(last + 1, index)) {
            Attributes known = inodes.lastKnown(directory.child(between.name()));
            if (between.kind() == Kind.FILE && (known == null || isSmall(known))) {
                return false;
            }
        }
        return true;
    }

    private static boolean isSmall(Attributes file) {
        return file.kind() == Kind.FILE && file.sizeBytes() > 0 && file.sizeBytes() <= Block.BYTES;
    }

    private boolean submit(ObjectPath path, Walk walk) {
        try {
            admission.submit(Admission.Urgency.AHEAD, () -> fetch(path, walk));
            return true;
        } catch (LarderException e) {
            return false;
        }
    }

    private void fetch(ObjectPath path, Walk walk) {
        try {
            Attributes attributes = walk.over ? null : inodes.stat(path);
            if (attributes == null || !isSmall(attributes) || walk.over) {
                return;
            }
            try (CachedVersion content = catalog.open(path, attributes)) {
                Fill fill = blocks.placesFor(content, 0).isEmpty()
                        ? null
                        : blocks.lookup(content, 0, true).claimed();
                if (fill != null) {
                    Progress progress = new Progress();
                    fill.comesWith(() -> {}, progress);
                    fetcher.transfer(content, List.of(fill), progress, () -> false);
                }
            }
        } catch (IOException e) {
            log.debug("{} was not fetched ahead: {}", path, Failures.describe(e));
        }
    }
}
