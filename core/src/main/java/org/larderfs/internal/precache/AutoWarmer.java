package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.function.Predicate;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.RetryingOrigin;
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
    private static final int REQUESTS_MAX = 1024;
    private static final int OPENS_QUEUED_MAX = 4096;
    private static final long ROUND_MILLIS_MIN = 2000;
    private static final long ROUND_MILLIS_MAX = 600_000;

    /** Each pin may cost the origin a request. */
    private static final long PIN_MILLIS = 20;

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final ContentFinder finder;
    private final Pins pins;
    private final ChecksumStore verified;
    private final Problems problems;
    private final JobQueue queue;
    private final WarmPlanner planner;
    private final Predicate<ObjectPath> isLocal;
    private final Rules rules;
    private final long roundMillis;
    private final Loop loop = new Loop("pins", this::step);
    private final ThreadPoolExecutor opens = Pools.bounded("precache-rules", 1, OPENS_QUEUED_MAX);
    private final Set<ObjectPath> pending = ConcurrentHashMap.newKeySet();
    private Iterator<Long> round = Collections.emptyIterator();

    AutoWarmer(
            RetryingOrigin remote,
            InodeCache inodes,
            Catalog catalog,
            Precacher.PrecacheSettings settings,
            ContentFinder finder,
            Pins pins,
            ChecksumStore verified,
            Problems problems,
            JobQueue queue,
            WarmPlanner planner,
            Predicate<ObjectPath> isLocal) {
        this.remote = remote;
        this.inodes = inodes;
        this.catalog = catalog;
        this.finder = finder;
        this.pins = pins;
        this.verified = verified;
        this.problems = problems;
        this.queue = queue;
        this.planner = planner;
        this.isLocal = isLocal;
        this.rules = settings.rules();
        this.roundMillis = Math.max(
                ROUND_MILLIS_MIN, Math.min(ROUND_MILLIS_MAX, settings.ttl().toMillis()));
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
        Attributes version = rules.isEmpty() && pins.ids().isEmpty() ? null : inodes.lastKnown(path);
        if (version == null || isLocal.test(path)) {
            return;
        }
        Rule rule = rules.match(path, version.sizeBytes());
        boolean precache = rule != null && rule.precache();
        boolean pin = rule != null && precache && rule.pin();
        long id = finder.idOf(path, version);
        boolean wanted = (precache && !verified.has(id, version.sizeBytes()))
                || (!pins.has(id) && (pin || pins.hasAnyVersion(path)));
        if (!wanted || !pending.add(path)) {
            return;
        }
        try {
            opens.execute(() -> {
                try {
                    warm(path, pin);
                } finally {
                    pending.remove(path);
                }
            });
        } catch (RejectedExecutionException e) {
            pending.remove(path); // A later open will try again.
        }
    }

    private void warm(ObjectPath path, boolean pin) {
        if (!remote.isReachable()
                || remote.isDisconnected()
                || !problems.of(path).isEmpty()
                || queue.requestCount() >= REQUESTS_MAX) {
            return;
        }
        try {
            planner.accept(new WarmRequest.Terms(List.of(path), pin, false), false);
        } catch (IOException e) {
            if (!LarderException.is(e, Reason.UNREACHABLE)) {
                log.warn("Not precached: {}", Failures.describe(e));
                problems.put(path, Failures.describe(e));
            }
        }
    }

    private long step() {
        if (!round.hasNext()) {
            round = pins.ids().iterator();
        }
        if (round.hasNext() && remote.isReachable()) {
            check(round.next());
            return round.hasNext() ? PIN_MILLIS : roundMillis;
        }
        return roundMillis;
    }

    private void check(long id) {
        OriginRef master = catalog.originRefOf(id);
        if (master != null && isLocal.test(master.path())) {
            return;
        }
        try {
            Attributes now = master == null ? null : inodes.stat(master.path());
            if (master == null || now == null || now.kind() != Kind.FILE) {
                pins.remove(id);
            } else if (!now.sameContent(master.attributes()) || !verified.has(id, now.sizeBytes())) {
                warm(master.path(), false);
            }
        } catch (IOException e) {
            if (master != null
                    && LarderException.is(e, Reason.NOT_FOUND)
                    && isOriginThere()
                    && !wasRenamed(id, master)) {
                log.warn("{} was deleted at the origin, and is no longer pinned", master.path());
                pins.remove(id);
            }
        }
    }

    /** A rename of ours may have begun, or even ended, since the pin was looked at. */
    private boolean wasRenamed(long id, OriginRef master) {
        return isLocal.test(master.path()) || !master.equals(catalog.originRefOf(id));
    }

    /** A share that is not mounted has lost every file, and that is an outage. */
    private boolean isOriginThere() {
        try {
            return !inodes.list(ObjectPath.ROOT).entries().isEmpty() && remote.isReachable();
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
