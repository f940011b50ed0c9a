package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicReferenceArray;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;

/**
 * Checks at an open that a file of which nothing is cached is still the version that the TTL believes.
 *
 * <p>Otherwise the first read would find that out. It can then move to the new version only if the size is the same:
 * the program may have taken the old size from {@code fstat}, and would cut the new content short. The check costs a
 * round trip, so checks that find nothing are rationed, and a job that opens many files hardly pays for them.
 */
final class ColdOpens {
    private static final int BURST = 8;
    private static final long REFILL_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** An open that follows its thread's lookup so closely is the same system call. */
    private static final long SAME_CALL_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    private record Asked(int thread, String path, long atNanos) {}

    private final MountSupport support;
    private final Clock clock;

    /** What each thread last had from the origin. Two threads that share a place cost only a needless check. */
    private final AtomicReferenceArray<@Nullable Asked> asked = new AtomicReferenceArray<>(256);

    /** When the ration will be whole again. */
    @GuardedBy("this")
    private long fullAtNanos;

    ColdOpens(MountSupport support) {
        this.support = support;
        this.clock = support.clock();
        this.fullAtNanos = clock.nanos();
    }

    /** The origin has just answered this thread about this path. */
    void answered(int thread, String path) {
        asked.set(Math.floorMod(thread, asked.length()), new Asked(thread, path, clock.nanos()));
    }

    /** Whether the origin turns out to have another version than the one just opened. */
    boolean isOutdated(int thread, String path, LarderFile file) throws IOException {
        Attributes version = file.attributes();
        if (version.sizeBytes() == 0
                || wasJustAnswered(thread, path)
                || !hasRation()
                || file.isCached()
                || !support.isCold(path, version)) {
            return false;
        }
        boolean outdated = !support.revalidate(path).matches(version);
        answered(thread, path);
        if (!outdated) {
            spend();
        }
        return outdated;
    }

    boolean wasJustAnswered(int thread, String path) {
        Asked last = asked.get(Math.floorMod(thread, asked.length()));
        return last != null
                && last.thread() == thread
                && last.path().equals(path)
                && clock.nanos() - last.atNanos() < SAME_CALL_NANOS;
    }

    private synchronized boolean hasRation() {
        return fullAtNanos - clock.nanos() <= (BURST - 1) * REFILL_NANOS;
    }

    private synchronized void spend() {
        long now = clock.nanos();
        fullAtNanos = now + Math.max(0, fullAtNanos - now) + REFILL_NANOS;
    }
}
