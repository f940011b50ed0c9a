package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.tier.Tier;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Moves a job from one version of its file to the next, together with the reserved space and the pin. */
final class Switchover {
    private static final Duration RENAME_WAIT = Duration.ofMinutes(1);

    private final Tracking tracking;
    private final Tiers tiers;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final BlockCache blocks;
    private final ReservedSpace reserved;
    private final Pins pins;
    private final Predicate<ObjectPath> isLocal;
    private final Clock clock;

    Switchover(
            Tracking tracking,
            Tiers tiers,
            InodeCache inodes,
            Catalog catalog,
            BlockCache blocks,
            ReservedSpace reserved,
            Pins pins,
            Predicate<ObjectPath> isLocal,
            Clock clock) {
        this.isLocal = isLocal;
        this.clock = clock;
        this.tracking = tracking;
        this.tiers = tiers;
        this.inodes = inodes;
        this.catalog = catalog;
        this.blocks = blocks;
        this.reserved = reserved;
        this.pins = pins;
    }

    /**
     * Puts a verified content into every tier and in its master's place. Returns false if the job has been cancelled.
     *
     * @param ready the changes that make the content ready, which are applied together with those of the pins
     */
    boolean complete(Job job, CachedVersion content, Batch ready, JobQueue queue) throws LarderException {
        spread(job.request(), content, queue);
        WarmRequest.Member before = job.member();
        WarmRequest.Member after = new WarmRequest.Member(before.id(), WarmRequest.NONE, before.sizeBytes(), 0);
        // An eviction cancels and then unpins, so under this lock it comes wholly before the pin or after it.
        synchronized (pins) {
            if (!queue.replace(job, after)) {
                return false;
            }
            pins.switchOver(
                    content,
                    job.request().terms().pin(),
                    WarmRequestTable.put(ready, job.request(), job.position(), after));
        }
        if (before.masterId() != WarmRequest.NONE) {
            reserved.release(before.masterId());
            catalog.retire(before.masterId());
        }
        return true;
    }

    /** Copies to every tier, but for a higher one that is too small for the request and would only churn. */
    private void spread(WarmRequest request, CachedVersion content, JobQueue queue) throws LarderException {
        if (tiers.tiers().size() == 1) {
            return;
        }
        Set<Volume> roomy = new HashSet<>();
        for (Tier tier : tiers.tiers()) {
            long room = tier.volumes().stream()
                    .mapToLong(volume -> volume.space().steadyBytes())
                    .sum();
            roomy.addAll(request.bytes() <= room ? tier.volumes() : List.of());
        }
        for (Block block : blocks.blocksOf(content.id())) {
            if (queue.isStopping()) {
                throw new LarderException(Reason.UNREACHABLE, "Larder is stopping");
            }
            Volume home = reserved.homeOf(content, block.index());
            blocks.spread(block, volume -> volume == home || roomy.contains(volume));
        }
    }

    /** The file has changed under its job, which starts over with the new version. */
    void follow(Job job, CachedVersion content, JobQueue queue) throws IOException {
        // In the middle of a rename of ours the file is gone from its old path, and its version has yet to follow.
        Waits.until(
                clock,
                RENAME_WAIT,
                () -> queue.isStopping() || !isLocal.test(content.originRef().path()));
        ObjectPath path = content.originRef().path();
        inodes.doubt(path);
        Attributes now = inodes.stat(path);
        if (now.kind() != Kind.FILE) {
            throw new LarderException(Reason.STALE, path + " is no longer a file");
        }
        WarmRequest.Member before = job.member();
        try (CachedVersion next = catalog.open(path, now)) {
            SpaceCheck space = reserved.check();
            space.hold(next);
            WarmRequest.Member after =
                    new WarmRequest.Member(next.id(), before.masterId(), next.sizeBytes(), next.sizeBytes());
            if (!queue.replace(job, after)) {
                reserved.release(next.id());
                return;
            }
            tracking.apply(WarmRequestTable.put(new Batch(), job.request(), job.position(), after));
            reserved.release(before.id());
            if (before.id() != next.id()) {
                catalog.retire(before.id());
            }
            space.requireRoom("the new version of " + path);
        }
    }
}
