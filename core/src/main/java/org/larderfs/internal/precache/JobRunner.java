package org.larderfs.internal.precache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Fetcher;
import org.larderfs.internal.read.SharedTierAdapter;
import org.larderfs.internal.tier.Tier;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What happens to a job: its fetch, the check against the origin, the switchover, and the end of its order. */
final class JobRunner implements JobQueue.Stages {
    private static final Logger log = LoggerFactory.getLogger(JobRunner.class);
    private static final int FETCHES_MAX = 3;
    private static final int PROBLEMS_MAX = 4096;

    final JobQueue queue;
    final LongAdder mismatches = new LongAdder();

    /** Why a path's last job failed or was refused. Rules and pins leave it alone meanwhile. */
    final Cache<ObjectPath, String> problems = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(PROBLEMS_MAX)
            .expireAfterWrite(Duration.ofMinutes(10))
            .build();

    private final Caches caches;
    private final Catalog catalog;
    private final SharedTierAdapter sharing;
    private final Books books;
    private final PieceFetcher pieces;
    private final Checksummer checksummer;

    JobRunner(Caches caches, Fetcher fetcher, Books books) {
        this.caches = caches;
        this.catalog = caches.catalog();
        this.sharing = fetcher.sharing();
        this.books = books;
        this.pieces = new PieceFetcher(caches, fetcher, books.rates);
        this.checksummer = new Checksummer(caches, books.rates);
        this.queue = new JobQueue(caches.remote(), books.rates, this);
    }

    @Override
    public void fetch(Job.Piece piece) throws IOException {
        try (CachedVersion content = open(piece.job)) {
            if (content.sizeBytes() > 0 && !books.seals.has(content.id(), content.sizeBytes())) {
                pieces.fetch(piece, content);
            }
        }
    }

    @Override
    public boolean finish(Job job) throws IOException {
        try (CachedVersion content = open(job)) {
            IOException failure = job.failure;
            if (failure == null) {
                return verify(job, content);
            }
            if (!LarderException.is(failure, Reason.STALE) || ++job.fetches > FETCHES_MAX) {
                throw failure;
            }
            follow(job, content.originRef().path());
            return false;
        }
    }

    private CachedVersion open(Job job) throws LarderException {
        CachedVersion content = job.cancelled ? null : catalog.reopen(job.item.id());
        if (content == null) {
            throw new LarderException(Reason.NOT_FOUND, "it was evicted before it was ready");
        }
        return content;
    }

    private boolean verify(Job job, CachedVersion content) throws IOException {
        ObjectPath path = content.originRef().path();
        Batch batch = new Batch();
        if (!books.seals.has(content.id(), content.sizeBytes())) {
            VerifiedChecksums seal = checksummer.compute(job, content);
            if (seal == null) {
                return again(job, path + " does not stay in the cache; see 'larder status' for a failing volume");
            }
            Checksum expected = Checksummer.toCompare(job.description).orElse(null);
            if (expected != null && !seal.checksums().contains(expected)) {
                mismatches.increment();
                log.warn(
                        "Checksum mismatch: {} does not have the origin's {} {}, and was discarded",
                        path,
                        expected.algorithm(),
                        expected.hex());
                sharing.distrust(content);
                catalog.drop(content.id());
                return again(
                        job,
                        path + " did not match the origin's " + expected.algorithm() + " checksum in " + FETCHES_MAX
                                + " fetches; check the file at the origin");
            }
            books.seals.put(batch, content.id(), seal);
        }
        spread(job.order, content);
        WarmRequest.Item before = job.item;
        WarmRequest.Item after = new WarmRequest.Item(before.id(), WarmRequest.NONE, before.sizeBytes(), 0);
        // An eviction cancels and then unpins, so under this lock it comes wholly before the pin or after it.
        synchronized (books.pins) {
            if (!queue.replace(job, after)) {
                return false;
            }
            books.pins.switchOver(
                    content, job.order.terms.pin(), WarmRequestTable.put(batch, job.order, job.place, after));
        }
        if (before.masterId() != WarmRequest.NONE) {
            books.holds.release(before.masterId());
            catalog.retire(before.masterId());
        }
        problems.invalidate(path);
        return books.seals.breakUnlessWhole(content.id(), content.sizeBytes())
                || again(job, path + " does not stay in the cache");
    }

    private static boolean again(Job job, String otherwise) throws LarderException {
        if (!job.cancelled && ++job.fetches > FETCHES_MAX) {
            throw new LarderException(Reason.DAMAGED, otherwise);
        }
        return false;
    }

    /** Copies to every tier, but for a higher one that is too small for the order and would only churn. */
    private void spread(WarmRequest order, CachedVersion content) throws LarderException {
        if (caches.tiers().tiers().size() == 1) {
            return;
        }
        Set<Volume> roomy = new HashSet<>();
        for (Tier tier : caches.tiers().tiers()) {
            long room = tier.volumes().stream()
                    .mapToLong(volume -> volume.space().steadyBytes())
                    .sum();
            roomy.addAll(order.bytes <= room ? tier.volumes() : List.of());
        }
        for (Block block : caches.blocks().blocksOf(content.id())) {
            caches.remote().requireConnected();
            Volume home = books.holds.homeOf(content, block.index());
            caches.blocks().spread(block, volume -> volume == home || roomy.contains(volume));
        }
    }

    /** The file has changed under its job, which starts over with the new version. */
    private void follow(Job job, ObjectPath path) throws IOException {
        caches.inodes().doubt(path);
        Attributes now = caches.inodes().stat(path);
        if (now.kind() != Kind.FILE) {
            throw new LarderException(Reason.STALE, path + " is no longer a file");
        }
        WarmRequest.Item before = job.item;
        try (CachedVersion next = catalog.open(path, now)) {
            SpaceCheck reservation = books.reservation();
            reservation.hold(next);
            WarmRequest.Item after =
                    new WarmRequest.Item(next.id(), before.masterId(), next.sizeBytes(), next.sizeBytes());
            if (!queue.replace(job, after)) {
                books.holds.release(next.id());
                return;
            }
            caches.tracking().apply(WarmRequestTable.put(new Batch(), job.order, job.place, after));
            books.holds.release(before.id());
            if (before.id() != next.id()) {
                catalog.retire(before.id());
            }
            reservation.requireRoom("the new version of " + path);
        }
    }

    @Override
    public String failed(Job job, IOException failure) {
        OriginRef label = catalog.originRefOf(job.item.id());
        if (job.cancelled || label == null) {
            // A block may have arrived after the eviction.
            if (!catalog.isKept(job.item.id())) {
                catalog.drop(job.item.id());
            }
            return (label == null ? "a file" : label.path()) + " was evicted before it was ready";
        }
        String cause = Failures.describe(failure);
        String line = cause.contains(label.path().toString()) ? cause : label.path() + ": " + cause;
        log.warn("Not precached: {}", line);
        problems.put(label.path(), line);
        return line;
    }

    @Override
    public void close(WarmRequest order) {
        books.orders.delete(order);
        books.rates.save();
        if (order.terms.byUser()) {
            makeDurable();
            order.shared = sharing.flush();
        }
        books.release(order);
    }

    /** Whoever has waited for a warm may now switch the machine off. */
    private void makeDurable() {
        for (Volume volume : caches.tiers().volumes()) {
            try {
                if (volume.isWritable()) {
                    volume.slots().sync();
                }
            } catch (IOException e) {
                volume.failed(e);
            }
        }
        books.sync();
    }
}
