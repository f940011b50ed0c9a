package org.larderfs.read;

import org.larderfs.block.Admission;
import org.larderfs.block.BlockCache;
import org.larderfs.inode.Catalog;
import org.larderfs.inode.InodeCache;
import org.larderfs.journal.JournalCache;
import org.larderfs.journal.VectorCache;
import org.larderfs.origin.Remote;
import org.larderfs.stats.ReadCounters;
import org.larderfs.tier.Tiers;
import org.larderfs.tracking.Tracking;

/** The layers below reading, writing and precaching, as one argument. */
public record Caches(
        Remote remote,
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
