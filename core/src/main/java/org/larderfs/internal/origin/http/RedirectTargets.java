package org.larderfs.internal.origin.http;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;

/**
 * Remembers where redirects led, so that a file's further ranges go there at once: hosts limit the rate of redirects.
 * A target serves only the version for which it was seen, and a stat always starts at the origin. So a target that has
 * expired or moved on costs one request, and never a wrong byte.
 */
final class RedirectTargets {
    private static final int FILES_MAX = 10_000;
    /** Some targets can be used only once. After so many refusals in a row, none is tried for a while. */
    private static final int REFUSALS_MAX = 8;

    private static final long PAUSE_NANOS = TimeUnit.MINUTES.toNanos(1);

    /**
     * @param version the tag of the file's version
     * @param provingTag the target's own ETag in a reply that proved that version, or empty
     * @param givesVersion whether the version was taken from this target, by a stat
     */
    record RedirectTarget(
            Url url, String version, String provingTag, boolean givesVersion, long seenNanos, long lifeNanos) {}

    private final Clock clock;
    private final Cache<Url, RedirectTarget> targets =
            Caffeine.newBuilder().maximumSize(FILES_MAX).executor(Runnable::run).build();
    private final AtomicInteger refusals = new AtomicInteger();
    private volatile long refusedNanos;

    RedirectTargets(Clock clock) {
        this.clock = clock;
    }

    void learnFromStat(Url asked, Attributes version, Reply reply) {
        learn(asked, version, reply, true, true);
    }

    void learnFromRead(WebFile file, Reply reply, boolean proved) {
        RedirectTarget before = last(file);
        learn(file.url(), file.expected(), reply, proved, proved && before != null && before.givesVersion());
    }

    /** The target of whatever version was seen last. */
    @Nullable
    RedirectTarget last(Url asked) {
        return targets.getIfPresent(asked);
    }

    /** The target of this version, however old. */
    @Nullable
    RedirectTarget last(WebFile file) {
        RedirectTarget target = last(file.url());
        return target != null
                        && target.version().equals(file.expected().version().tag())
                ? target
                : null;
    }

    /** The target of this version, if it is worth a try. */
    @Nullable
    RedirectTarget reusable(WebFile file) {
        RedirectTarget target = last(file);
        long now = clock.nanos();
        boolean paused = refusals.get() >= REFUSALS_MAX && now - refusedNanos < PAUSE_NANOS;
        return target == null || paused || now - target.seenNanos() >= target.lifeNanos() ? null : target;
    }

    void served() {
        refusals.set(0);
    }

    void refused(Url asked, RedirectTarget target) {
        targets.asMap().remove(asked, target);
        refusedNanos = clock.nanos();
        refusals.incrementAndGet();
    }

    private void learn(Url asked, Attributes version, Reply reply, boolean proved, boolean givesVersion) {
        if (reply.url().equals(asked)) {
            return;
        }
        String tag = reply.header("ETag");
        String provingTag = proved && !tag.startsWith("W/") ? tag : "";
        long lifeNanos = TimeUnit.SECONDS.toNanos(reply.reusableSeconds());
        targets.put(
                asked,
                new RedirectTarget(
                        reply.url(), version.version().tag(), provingTag, givesVersion, clock.nanos(), lifeNanos));
    }
}
