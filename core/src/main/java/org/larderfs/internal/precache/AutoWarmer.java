package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Rule;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Starts the jobs that no user asks for: for a rule at a file's open, and for a pin whose file changed or was damaged. */
final class AutoWarmer implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(AutoWarmer.class);
    private static final int ORDERS_MAX = 1024;
    private static final int OPENS_QUEUED_MAX = 4096;
    private static final long ROUND_MILLIS_MIN = 2000;
    private static final long ROUND_MILLIS_MAX = 600_000;

    /** Each pin may cost the origin a request. */
    private static final long PIN_MILLIS = 20;

    private final Caches caches;
    private final Rules rules;
    private final Books books;
    private final JobRunner stages;
    private final WarmPlanner intake;
    private final long roundMillis;
    private final Loop loop = new Loop("pins", this::step);
    private final ThreadPoolExecutor opens = Pools.bounded("precache-rules", 1, OPENS_QUEUED_MAX);
    private final Set<ObjectPath> pending = ConcurrentHashMap.newKeySet();
    private Iterator<Long> round = Collections.emptyIterator();

    AutoWarmer(Caches caches, Rules rules, Duration ttl, Books books, JobRunner stages, WarmPlanner intake) {
        this.caches = caches;
        this.rules = rules;
        this.books = books;
        this.stages = stages;
        this.intake = intake;
        this.roundMillis = Math.max(ROUND_MILLIS_MIN, Math.min(ROUND_MILLIS_MAX, ttl.toMillis()));
    }

    void start() {
        loop.start();
    }

    /** Begins a round over the pins now. */
    void wake() {
        loop.wake();
    }

    /** Never waits. */
    void opened(ObjectPath path) {
        Attributes version = rules.isEmpty() && books.pins.ids().isEmpty()
                ? null
                : caches.inodes().lastKnown(path);
        if (version == null || books.isLocal.test(path)) {
            return;
        }
        Rule rule = rules.match(path, version.sizeBytes());
        boolean precache = rule != null && rule.precache();
        boolean pin = rule != null && precache && rule.pin();
        long id = books.idOf(path, version);
        boolean wanted = (precache && !books.seals.has(id, version.sizeBytes()))
                || (!books.pins.has(id) && (pin || books.isPinned(path)));
        if (!wanted || !pending.add(path)) {
            return;
        }
        try {
            opens.execute(() -> {
                try {
                    order(path, pin);
                } finally {
                    pending.remove(path);
                }
            });
        } catch (RejectedExecutionException e) {
            pending.remove(path); // A later open will try again.
        }
    }

    private void order(ObjectPath path, boolean pin) {
        if (!caches.remote().isReachable()
                || caches.remote().isDisconnected()
                || stages.problems.getIfPresent(path) != null
                || stages.queue.orderCount() >= ORDERS_MAX) {
            return;
        }
        try {
            intake.accept(new WarmRequest.Terms(List.of(path), pin, false), false);
        } catch (IOException e) {
            if (!LarderException.is(e, Reason.UNREACHABLE)) {
                log.warn("Not precached: {}", Failures.describe(e));
                stages.problems.put(path, Failures.describe(e));
            }
        }
    }

    private long step() {
        if (!round.hasNext()) {
            round = books.pins.ids().iterator();
        }
        if (round.hasNext() && caches.remote().isReachable()) {
            check(round.next());
            return round.hasNext() ? PIN_MILLIS : roundMillis;
        }
        return roundMillis;
    }

    private void check(long id) {
        OriginRef master = caches.catalog().originRefOf(id);
        if (master != null && books.isLocal.test(master.path())) {
            return;
        }
        try {
            Attributes now = master == null ? null : caches.inodes().stat(master.path());
            if (master == null || now == null || now.kind() != Kind.FILE) {
                books.pins.remove(id);
            } else if (!now.sameContent(master.attributes()) || !books.seals.has(id, now.sizeBytes())) {
                order(master.path(), false);
            }
        } catch (IOException e) {
            if (master != null && LarderException.is(e, Reason.NOT_FOUND) && isOriginThere()) {
                log.warn("{} was deleted at the origin, and is no longer pinned", master.path());
                books.pins.remove(id);
            }
        }
    }

    /** A share that is not mounted has lost every file, and that is an outage. */
    private boolean isOriginThere() {
        try {
            return !caches.inodes().list(ObjectPath.ROOT).entries().isEmpty()
                    && caches.remote().isReachable();
        } catch (IOException e) {
            return LarderException.is(e, Reason.DENIED) || LarderException.is(e, Reason.UNSUPPORTED);
        }
    }

    @Override
    public void close() {
        loop.close();
        Pools.stop(opens);
    }
}
