package org.larderfs.internal.metadata;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * Decides whether an answer from the origin is still believed. Answers are stamped with the time at which their
 * request was sent, on a clock that never goes back or repeats within a run. No answer is believed after a restart, unless the
 * TTL is for ever.
 */
final class Freshness {
    private static final byte[] REFRESHES_KEY = Table.META.key("refreshes");
    private static final int REFRESHES_MAX = 256;

    private record Refresh(ObjectPath tree, long nanos) {}

    private final long run = ThreadLocalRandom.current().nextLong() | 1;
    private final Clock clock;
    private final long epochOffsetNanos;
    private final AtomicLong lastNanos = new AtomicLong();
    private final long ttlNanos;
    private final AppendOnly appendOnly;
    private final Tracking tracking;
    private volatile List<Refresh> refreshes;
    private volatile long linkedChangeNanos = Long.MIN_VALUE;

    Freshness(Duration ttl, AppendOnly appendOnly, Tracking tracking, Clock clock) {
        this.appendOnly = appendOnly;
        this.clock = clock;
        this.epochOffsetNanos = clock.epochNanos() - clock.nanos();
        this.ttlNanos = ttl.toNanos();
        this.tracking = tracking;
        List<Refresh> stored = new ArrayList<>();
        Decoder record = tracking.get(REFRESHES_KEY);
        while (record != null && record.hasMore()) {
            stored.add(new Refresh(record.getPath(), Math.min(record.getLong(), nowNanos())));
        }
        refreshes = List.copyOf(stored);
    }

    Stamp stamp() {
        long now = nowNanos();
        return new Stamp(run, lastNanos.updateAndGet(last -> Math.max(last + 1, now)));
    }

    boolean isFresh(ObjectPath path, Stamp stamp) {
        return isFresh(path, stamp, 0);
    }

    boolean isFresh(ObjectPath path, Stamp stamp, long graceNanos) {
        boolean young = ttlNanos == Long.MAX_VALUE
                ? stamp.run() != 0
                : stamp.run() == run && nowNanos() - stamp.nanos() - graceNanos < ttlNanos;
        if (!young) {
            return false;
        }
        List<Refresh> known = refreshes;
        for (int i = known.size() - 1; i >= 0 && known.get(i).nanos() > stamp.nanos(); i--) {
            if (path.isWithin(known.get(i).tree())) {
                return false;
            }
        }
        return true;
    }

    /** For how much longer an answer is believed; 0 if it is not. */
    long remainingNanos(ObjectPath path, Stamp stamp) {
        return remainingNanos(path, stamp, Long.MAX_VALUE);
    }

    /** The same for a path's attributes. Those of a file with several names may have changed under another. */
    long remainingNanos(ObjectPath path, Stamp stamp, Attributes attributes) {
        boolean overtaken = attributes.unix().isLinked() && (stamp.run() != run || stamp.nanos() < linkedChangeNanos);
        boolean growing = attributes.kind() == Kind.FILE && appendOnly.covers(path);
        return overtaken ? 0 : remainingNanos(path, stamp, growing ? AppendOnly.BELIEVED_NANOS : Long.MAX_VALUE);
    }

    /** We have changed a file that has several names. Which they are is not known, so all such files are doubted. */
    void linkedFileChanged() {
        linkedChangeNanos = stamp().nanos();
    }

    /** The same for an answer that has a shorter life of its own. */
    long remainingNanos(ObjectPath path, Stamp stamp, long lifeNanos) {
        if (!isFresh(path, stamp)) {
            return 0;
        }
        long life = Math.min(ttlNanos, lifeNanos);
        return life == Long.MAX_VALUE ? life : Math.max(0, life - Math.max(0, nowNanos() - stamp.nanos()));
    }

    long ttlNanos() {
        return ttlNanos;
    }

    /** Stops believing every answer so far about a tree, in memory or stored, without visiting them. */
    synchronized void refresh(ObjectPath tree) {
        List<Refresh> next = new ArrayList<>(refreshes);
        next.removeIf(earlier -> earlier.tree().isWithin(tree));
        next.add(new Refresh(tree, stamp().nanos()));
        if (next.size() > REFRESHES_MAX) {
            // Believing less than we could is safe: the two oldest become one for the whole store.
            next.remove(0);
            next.set(0, new Refresh(ObjectPath.ROOT, next.get(0).nanos()));
        }
        refreshes = List.copyOf(next);
        Encoder record = new Encoder();
        next.forEach(refresh -> record.putText(refresh.tree().text()).putLong(refresh.nanos()));
        tracking.put(REFRESHES_KEY, record);
    }

    /** An entry this old leaves memory. */
    Duration veryOld() {
        long tenMinutes = TimeUnit.MINUTES.toNanos(10);
        return Duration.ofNanos(Math.max(tenMinutes, Math.min(ttlNanos, Long.MAX_VALUE / 16) * 2));
    }

    /** The time of day as of the start, and steady from there on. */
    long nowNanos() {
        return clock.nanos() + epochOffsetNanos;
    }
}
