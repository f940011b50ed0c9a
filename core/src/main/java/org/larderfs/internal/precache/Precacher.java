package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.SharedTierAdapter;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.stats.Status;
import org.larderfs.stats.Tally;
import org.larderfs.stats.WarmReport;

/** The precache's face to the engine. It builds the parts, which the package's description walks through. */
public final class Precacher implements AutoCloseable {
    /** The settings that concern it. */
    public record PrecacheSettings(Rules rules, Duration ttl, Duration minAge) {}

    private static final long ARRIVAL_NANOS_MAX = TimeUnit.SECONDS.toNanos(2);

    private final RetryingOrigin remote;
    private final Tracking tracking;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final BlockLoader loader;
    private final Predicate<ObjectPath> isLocal;
    private final ContentFinder finder;
    private final ReservedSpace reserved;
    private final Pins pins;
    private final ChecksumStore verified;
    private final WarmRequestTable table;
    private final Rates rates;
    private final Problems problems;
    private final JobWorkers workers;
    private final JobRunner runner;
    private final JobQueue queue;
    private final WarmPlanner planner;
    private final AutoWarmer autoWarmer;
    private final List<WarmRequest> restored = new ArrayList<>();

    /** {@code isLocal} tells the paths with changes that the origin lacks, which are left alone. */
    public Precacher(
            RetryingOrigin remote,
            Tracking tracking,
            Tiers tiers,
            InodeCache inodes,
            Catalog catalog,
            BlockCache blocks,
            BlockLoader loader,
            SharedTierAdapter sharing,
            PrecacheSettings settings,
            Predicate<ObjectPath> isLocal) {
        this.remote = remote;
        this.tracking = tracking;
        this.inodes = inodes;
        this.catalog = catalog;
        this.loader = loader;
        this.isLocal = isLocal;
        finder = new ContentFinder(catalog, inodes, tracking);
        reserved = new ReservedSpace(catalog, blocks, tiers.volumes(), settings.minAge());
        pins = new Pins(tracking, catalog, inodes, reserved);
        verified = new ChecksumStore(tracking, blocks);
        table = new WarmRequestTable(tracking);
        rates = new Rates(tracking);
        problems = new Problems(remote.clock());
        workers = new JobWorkers(remote);
        Checksummer checksummer = new Checksummer(remote, blocks, rates);
        Switchover switchover =
                new Switchover(tracking, tiers, inodes, catalog, blocks, reserved, pins, isLocal, remote.clock());
        runner = new JobRunner(
                catalog,
                sharing,
                new SegmentFetcher(remote, blocks, loader, rates),
                checksummer,
                verified,
                switchover,
                problems,
                request -> closeRequest(request, tiers, sharing));
        queue = new JobQueue(remote.clock(), rates, runner, workers);
        planner = new WarmPlanner(
                remote, tracking, tiers, inodes, catalog, finder, reserved, verified, table, queue, isLocal);
        autoWarmer = new AutoWarmer(
                remote, inodes, catalog, settings, finder, pins, verified, problems, queue, planner, isLocal);
    }

    /** Reserves what was reserved before. Called once the blocks are restored, and before anything is evicted. */
    public void restore() throws IOException {
        verified.restore();
        pins.restore();
        restored.addAll(planner.restore(pins));
    }

    /** Queues the unfinished requests again, and starts the background work. */
    public void start() {
        workers.start(queue);
        restored.forEach(queue::add);
        restored.clear();
        autoWarmer.start();
    }

    public WarmRequest warm(List<ObjectPath> roots, boolean force, boolean pin) throws IOException {
        return planner.accept(new WarmRequest.Terms(List.copyOf(roots), pin, true), force);
    }

    /** What the report shows as cached is on record: a kill does not lose it. */
    public WarmReport await(WarmRequest request, Duration patience) throws IOException {
        Duration bounded = patience.compareTo(Waits.WHILE_HOPEFUL) > 0 ? Waits.WHILE_HOPEFUL : patience;
        boolean finished = Waits.until(Clock.SYSTEM, bounded, () -> {
            if (request.isFinished()) {
                return true;
            }
            remote.requireConnected();
            return false;
        });
        WarmReport report = queue.report(request, finished, remote.isReachable());
        tracking.trySync();
        return report;
    }

    /** Every file of a request has ended. A user who has waited for it may then switch the machine off. */
    private void closeRequest(WarmRequest request, Tiers tiers, SharedTierAdapter sharing) {
        table.delete(request);
        rates.save();
        if (request.terms().byUser()) {
            for (Volume volume : tiers.volumes()) {
                try {
                    if (volume.isWritable()) {
                        volume.slots().sync();
                    }
                } catch (IOException e) {
                    volume.failed(e);
                }
            }
            tracking.trySync();
            request.awaitSharing(sharing.flush());
        }
        reserved.release(request);
    }

    /** A program has opened a file. Starts the job that a rule or a pin calls for, and never waits. */
    public void opened(ObjectPath path) {
        autoWarmer.opened(path);
    }

    /** A program has deleted a file, and with it its pin. */
    public void deleted(ObjectPath path) {
        for (Catalog.KnownVersion version : catalog.versionsOf(path)) {
            if (pins.has(version.id())) {
                pins.remove(version.id());
                catalog.retire(version.id());
            }
        }
    }

    /** A program has renamed a file or a tree. The files of a warm follow by their ids; this renames its roots. */
    public void moved(ObjectPath from, ObjectPath to) {
        restored.stream().filter(request -> request.rename(from, to)).forEach(table::saveHead);
        queue.rename(from, to, table::saveHead);
    }

    /** Checks now whether every pinned file is whole. */
    public void checkPins() {
        autoWarmer.wake();
    }

    /** {@code cachedBytes} measures a content before it is dropped. */
    public Tally evict(ObjectPath tree, ToLongFunction<CachedVersion> cachedBytes) throws IOException {
        // A reader gets its bytes before their block is stored. What it has just read must not outlast an eviction.
        Waits.until(Clock.SYSTEM, Duration.ofNanos(ARRIVAL_NANOS_MAX), loader.arriving()::isDone);
        Map<Long, ObjectPath> contents = finder.contentsWithin(tree);
        queue.cancel(contents, cancelled -> {
            WarmRequest.Member none = new WarmRequest.Member(WarmRequest.NONE, WarmRequest.NONE, 0, 0);
            tracking.apply(WarmRequestTable.put(new Batch(), cancelled.request(), cancelled.position(), none));
            reserved.release(cancelled.member());
        });
        Tally dropped = Tally.NONE;
        for (Map.Entry<Long, ObjectPath> file : contents.entrySet()) {
            long id = file.getKey();
            pins.remove(id);
            // Unsent changes may rest on this data, and the origin may not have it any more.
            if (catalog.isKept(id) || isLocal.test(file.getValue())) {
                continue;
            }
            try (CachedVersion content = catalog.reopen(id)) {
                long bytes = content == null ? 0 : cachedBytes.applyAsLong(content);
                dropped = dropped.plus(new Tally(bytes > 0 ? 1 : 0, bytes, 0));
            }
            catalog.drop(id);
        }
        // What was refused for want of room may fit now.
        problems.clear();
        tracking.trySync();
        return dropped;
    }

    /** The master of a path, if it is whole and the latest version is not ready. An outage is served from it. */
    public @Nullable Attributes offlineFallback(ObjectPath path) {
        Attributes latest = inodes.lastKnown(path);
        if (latest == null || latest.kind() != Kind.FILE || isLocal.test(path)) {
            return null;
        }
        for (Catalog.KnownVersion master : catalog.versionsOf(path)) {
            if (!master.attributes().sameContent(latest)
                    && reserved.has(master.id())
                    && verified.missingBytes(master.id(), master.attributes().sizeBytes()) == 0
                    && !verified.has(finder.idOf(path, latest), latest.sizeBytes())) {
                return master.attributes();
            }
        }
        return null;
    }

    public ContentFinder finder() {
        return finder;
    }

    public ChecksumStore verified() {
        return verified;
    }

    public Pins pins() {
        return pins;
    }

    /** Of the first job for a content. */
    public Optional<QueuePlace> placeOf(long id) {
        return id == WarmRequest.NONE ? Optional.empty() : queue.placeOf(id);
    }

    /** Of the last request that reaches into a tree. */
    public Optional<QueuePlace> placeOf(ObjectPath tree) {
        return queue.placeOf(tree);
    }

    /** Why the path's last job failed; empty if it did not. */
    public String problemOf(ObjectPath path) {
        return problems.of(path);
    }

    public Status.Jobs status() {
        return queue.status(runner.mismatches(), pins.ids().size(), reserved.bytes(), queue.running(catalog));
    }

    /** The origin has been disconnected, which ends whatever waits for it. */
    @Override
    public void close() {
        autoWarmer.close();
        workers.close();
        rates.save();
    }
}
