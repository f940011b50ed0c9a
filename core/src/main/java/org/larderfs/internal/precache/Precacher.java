package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Predicate;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Fetcher;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Status;
import org.larderfs.stats.Tally;
import org.larderfs.stats.WarmReport;

/** The precache, put together. */
public final class Precacher implements AutoCloseable {
    /** The settings that concern it. */
    public record Policy(Rules rules, Duration ttl, Duration minAge, Duration scrub, boolean offline) {}

    private static final int ARRIVAL_MILLIS_MAX = 2000;

    private final Caches caches;
    private final Fetcher fetcher;
    private final Books books;
    private final JobRunner stages;
    private final WarmPlanner intake;
    private final AutoWarmer keeper;
    private final Scrubber scrubber;
    private final Inspector inspector;
    private final List<WarmRequest> restored = new ArrayList<>();

    /** {@code isLocal} tells the paths with changes that the origin lacks, which are left alone. */
    public Precacher(Caches caches, Fetcher fetcher, Policy policy, Predicate<ObjectPath> isLocal) {
        this.caches = caches;
        this.fetcher = fetcher;
        this.books = new Books(caches, policy.minAge(), isLocal);
        this.stages = new JobRunner(caches, fetcher, books);
        this.intake = new WarmPlanner(caches, books, stages);
        this.keeper = new AutoWarmer(caches, policy.rules(), policy.ttl(), books, stages, intake);
        this.scrubber = new Scrubber(caches, policy.scrub(), keeper::wake);
        this.inspector = new Inspector(caches, fetcher, books, stages, policy.offline());
    }

    /** Holds what was held before. Called once the blocks are restored, and before anything is swept or evicted. */
    public void restore() throws IOException {
        books.seals.restore();
        books.pins.restore();
        restored.addAll(intake.restore());
    }

    /** Queues the unfinished orders again, and starts the background work. */
    public void start() {
        restored.forEach(stages.queue::add);
        restored.clear();
        keeper.start();
        scrubber.start();
    }

    public WarmRequest warm(List<ObjectPath> roots, boolean force, boolean pin) throws IOException {
        return intake.accept(new WarmRequest.Terms(List.copyOf(roots), pin, true), force);
    }

    /** What the report shows as cached is on record: a kill does not lose it. */
    public WarmReport await(WarmRequest order, Duration patience) throws IOException {
        long startNanos = System.nanoTime();
        try {
            for (Duration left = patience;
                    !order.isFinished() && left.compareTo(Duration.ZERO) > 0;
                    left = patience.minusNanos(System.nanoTime() - startNanos)) {
                caches.remote().requireConnected();
                long millis = Math.min(
                        RetryingOrigin.POLL_MILLIS, left.getSeconds() > 0 ? Long.MAX_VALUE : left.toMillis() + 1);
                if (order.closed.await(millis, TimeUnit.MILLISECONDS) && !order.isFinished()) {
                    PieceFetcher.pause(millis);
                }
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
        WarmReport report = stages.queue.report(order, order.isFinished());
        books.sync();
        return report;
    }

    /** A program has opened a file. Starts the job that a rule or a pin calls for, and never waits. */
    public void opened(ObjectPath path) {
        keeper.opened(path);
    }

    /** A program has deleted a file, and with it its pin. */
    public void deleted(ObjectPath path) {
        for (Catalog.KnownVersion entry : caches.catalog().versionsOf(path)) {
            if (books.pins.has(entry.id())) {
                books.pins.remove(entry.id());
                caches.catalog().retire(entry.id());
            }
        }
    }

    public Tally evict(ObjectPath tree) throws IOException {
        awaitArrivingBlocks();
        Map<Long, ObjectPath> contents = books.contentsWithin(tree);
        stages.queue.cancel(contents, cancelled -> {
            WarmRequest.Item none = new WarmRequest.Item(WarmRequest.NONE, WarmRequest.NONE, 0, 0);
            caches.tracking().apply(WarmRequestTable.put(new Batch(), cancelled.order(), cancelled.place(), none));
            books.release(cancelled.item());
        });
        Tally dropped = Tally.NONE;
        for (Map.Entry<Long, ObjectPath> file : contents.entrySet()) {
            long id = file.getKey();
            books.pins.remove(id);
            // Unsent changes may rest on this data, and the origin may not have it any more.
            if (caches.catalog().isKept(id) || books.isLocal.test(file.getValue())) {
                continue;
            }
            try (CachedVersion content = caches.catalog().reopen(id)) {
                long bytes = content == null ? 0 : new Coverage(caches, content).cachedBytes();
                dropped = dropped.plus(new Tally(bytes > 0 ? 1 : 0, bytes, 0));
            }
            caches.catalog().drop(id);
        }
        // What was refused for want of room may fit now.
        stages.problems.invalidateAll();
        books.sync();
        return dropped;
    }

    /** A reader gets its bytes before their block is stored. What it has just read must not outlast an eviction. */
    private void awaitArrivingBlocks() {
        BooleanSupplier stored = fetcher.blocksArriving();
        for (int millis = 0; millis < ARRIVAL_MILLIS_MAX && !stored.getAsBoolean(); millis++) {
            PieceFetcher.pause(1);
        }
    }

    public Tally verify(Watcher<Tally> watcher) throws IOException {
        return scrubber.verify(watcher);
    }

    public Inspector inspector() {
        return inspector;
    }

    public Status.Jobs status() {
        return stages.queue.status(
                stages.mismatches.sum(),
                books.pins.ids().size(),
                books.holds.bytes(),
                stages.queue.running(caches.catalog()));
    }

    /** The origin has been disconnected, which ends whatever waits for it. */
    @Override
    public void close() {
        scrubber.close();
        keeper.close();
        intake.close();
        stages.queue.close();
        books.rates.save();
    }
}
