package org.larderfs.internal.read;

import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ReadCounters;

/** The layers below reading, writing and precaching, as one argument. */
public record Caches(
        RetryingOrigin remote,
        Tracking tracking,
        Tiers tiers,
        InodeCache inodes,
        Catalog catalog,
        Admission admission,
        BlockCache blocks,
        JournalCache journals,
        VectorCache blobs,
        ReadLog readLog,
        ReadCounters counters) {}
