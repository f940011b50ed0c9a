package org.larderfs.internal.volume;

import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Predicate;
import org.larderfs.internal.task.Loop;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Looks after one volume: keeps its free space between the low and the high mark, drops what has expired, watches its
 * health, and saves the policy's state. Each volume has its own, because an eviction may wait for room a tier below.
 */
public final class Invalidator implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Invalidator.class);
    private static final long CHECK_MILLIS = 1000;
    private static final long PAUSE_MILLIS_MIN = 100;
    private static final long SAVE_MILLIS = 30_000;
    private static final int PAUSE_PER_SEARCH = 20;
    private static final int STEP_VICTIMS_MAX = 256;

    private final Volume volume;
    private final Space space;
    private final EvictionPolicy policy;
    private final long minAgeMillis;
    private final long expiryMillis;
    private final Loop loop = new Loop("invalidator", this::step);
    private long checkedAtMillis;
    private long savedAtMillis;
    private long expiredAtMillis;
    private long expiryPauseMillis;
    private boolean evicting;
    private boolean sorted;

    public Invalidator(Volume volume, Duration minAge, Duration expiry) {
        this.volume = volume;
        this.space = volume.space();
        this.policy = volume.policy();
        this.minAgeMillis = minAge.toMillis();
        this.expiryMillis = expiry.toMillis();
        this.checkedAtMillis = volume.clock().epochMillis();
        this.savedAtMillis = checkedAtMillis;
    }

    public void start() {
        shrinkToSize();
        space.onShortage(loop::wake);
        loop.start();
    }

    /** Brings a volume whose size was lowered within that size, which holds even against pins. */
    void shrinkToSize() {
        if (isOversized()) {
            expire(volume.clock().epochMillis());
            sortOnce();
        }
        while (isOversized()) {
            Evictable victim = policy.victim(resident -> true, true);
            if (victim == null) {
                log.warn("The volume {} is now too small for what is pinned or reserved in it", volume.directory());
                policy.residents().takeWhile(resident -> isOversized()).forEachOrdered(Evictable::discard);
                return;
            }
            victim.discard();
        }
    }

    /** The order matters only to evictions, so the start does not wait for it. */
    private void sortOnce() {
        if (!sorted) {
            sorted = true;
            policy.sortByUse();
        }
    }

    private boolean isOversized() {
        return space.usedBytes() > space.sizeBytes();
    }

    /** Does a bounded amount of work, and returns the milliseconds until the next is due. */
    public long step() {
        // The time of day can jump back, which must not put these duties off.
        long now = volume.clock().epochMillis();
        if (Math.abs(now - checkedAtMillis) >= CHECK_MILLIS) {
            checkedAtMillis = now;
            volume.check();
        }
        // Expired data goes before any other, so a shortage does not wait for the period.
        boolean shortageBegins = !evicting && space.isShort() && Math.abs(now - expiredAtMillis) >= expiryPauseMillis;
        if (shortageBegins || Math.abs(now - expiredAtMillis) >= expiryMillis / 2) {
            expire(now);
        }
        if (Math.abs(now - savedAtMillis) >= SAVE_MILLIS) {
            savedAtMillis = now;
            policy.saveUsage();
        }
        evicting = (evicting || space.isShort()) && !space.isExhausted() && makeRoom(now);
        return evicting ? 0 : Math.max(PAUSE_MILLIS_MIN, Math.min(CHECK_MILLIS, expiryMillis / 2));
    }

    /** Returns whether there is more to do. */
    private boolean makeRoom(long now) {
        sortOnce();
        Set<Integer> refusedRows = new HashSet<>();
        Predicate<Evictable> eligible = resident -> (minAgeMillis == 0 || now - resident.usedAtMillis() >= minAgeMillis)
                && !refusedRows.contains(resident.row());
        for (int i = 0; i < STEP_VICTIMS_MAX; i++) {
            boolean urgent = space.isAwaited();
            if (space.isAmple() || (!urgent && policy.isAmpleForLoop())) {
                return false;
            }
            boolean patient = policy.expectsSurplus();
            Evictable victim = patient ? policy.idleSurplus(eligible) : policy.victim(eligible, urgent);
            if (victim == null) {
                return urgent && !patient && giveUp();
            }
            if (!policy.evict(victim)) {
                refusedRows.add(victim.row());
            }
        }
        return refusedRows.size() < STEP_VICTIMS_MAX || giveUp();
    }

    private boolean giveUp() {
        if (space.waiting() > 0) {
            space.exhausted();
        }
        return false;
    }

    private void expire(long now) {
        expiredAtMillis = now;
        long usedSinceMillis = now - Math.max(expiryMillis, minAgeMillis);
        if (usedSinceMillis > 0) {
            policy.unusedSince(usedSinceMillis)
                    .filter(resident -> !resident.isKept())
                    .forEach(Evictable::discard);
        }
        // The search goes over all residents, and shortages can follow each other closely.
        expiryPauseMillis = Math.min(
                SAVE_MILLIS,
                PAUSE_MILLIS_MIN + PAUSE_PER_SEARCH * Math.abs(volume.clock().epochMillis() - now));
    }

    public boolean isAlive() {
        return loop.isAlive();
    }

    @Override
    public void close() {
        loop.close();
        policy.saveUsage();
    }
}
