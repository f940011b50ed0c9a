package org.larderfs.internal.volume;

import java.time.Duration;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Predicate;
import org.larderfs.internal.task.Clock;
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
    private static final long SAVE_MILLIS = 30_000;
    private static final int STEP_VICTIMS_MAX = 256;

    private final Volume volume;
    private final long minAgeMillis;
    private final long expiryMillis;
    private final Clock clock;
    private final Loop loop = new Loop("invalidator", this::step);
    private long checkedAt;
    private long savedAt;
    private long sweptAt;
    private boolean evicting;

    public Invalidator(Volume volume, Duration minAge, Duration expiry) {
        this.volume = volume;
        this.minAgeMillis = minAge.toMillis();
        this.expiryMillis = expiry.toMillis();
        this.clock = volume.clock();
        this.checkedAt = clock.epochMillis();
        this.savedAt = checkedAt;
    }

    /** First brings a volume whose limit was lowered within that limit, which holds even against pins. */
    public void start() {
        Space space = volume.space();
        while (space.usedBytes() > space.sizeBytes()) {
            Evictable victim = volume.policy().victim(resident -> true);
            if (victim == null) {
                break;
            }
            victim.discard();
        }
        if (space.usedBytes() > space.sizeBytes()) {
            log.warn("The volume {} is now too small for what is pinned or reserved in it", volume.directory());
            volume.policy().residents().stream()
                    .takeWhile(resident -> space.usedBytes() > space.sizeBytes())
                    .forEachOrdered(Evictable::discard);
        }
        space.onShortage(loop::wake);
        loop.start();
    }

    /** Does a bounded piece of work, and returns the milliseconds until the next is due. */
    public long step() {
        long now = clock.epochMillis();
        if (Math.abs(now - checkedAt) >= CHECK_MILLIS) {
            checkedAt = now;
            volume.check();
        }
        if (Math.abs(now - sweptAt) >= expiryMillis / 2) {
            sweptAt = now;
            expire(now);
        }
        if (Math.abs(now - savedAt) >= SAVE_MILLIS) {
            savedAt = now;
            saveUsage();
        }
        Space space = volume.space();
        evicting = (evicting || space.isShort()) && !space.isExhausted() && makeRoom(now);
        return evicting ? 0 : Math.max(100, Math.min(CHECK_MILLIS, expiryMillis / 2));
    }

    /** Returns whether there is more to do. */
    private boolean makeRoom(long now) {
        Space space = volume.space();
        Set<Evictable> refused = new HashSet<>();
        Predicate<Evictable> eligible = resident ->
                (minAgeMillis == 0 || now - resident.usedAtMillis() >= minAgeMillis) && !refused.contains(resident);
        for (int i = 0; i < STEP_VICTIMS_MAX; i++) {
            if (space.isAmple()) {
                return false;
            }
            Evictable victim = volume.policy().victim(eligible.and(resident -> !resident.isAwaited()));
            if (victim == null && space.waiting() > 0) {
                victim = volume.policy().victim(eligible);
            }
            if (victim == null) {
                return giveUp();
            }
            if (!victim.evict()) {
                refused.add(victim);
            }
        }
        return refused.size() < STEP_VICTIMS_MAX || giveUp();
    }

    private boolean giveUp() {
        if (volume.space().waiting() > 0) {
            volume.space().exhausted();
        }
        return false;
    }

    private void expire(long now) {
        for (Evictable resident : volume.policy().residents()) {
            if (now - resident.usedAtMillis() > Math.max(expiryMillis, minAgeMillis)) {
                resident.expire();
            }
        }
    }

    private void saveUsage() {
        volume.policy().residents().forEach(Evictable::saveUsage);
    }

    public boolean isAlive() {
        return loop.isAlive();
    }

    @Override
    public void close() {
        loop.close();
        saveUsage();
    }
}
