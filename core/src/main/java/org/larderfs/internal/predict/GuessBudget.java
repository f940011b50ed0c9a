package org.larderfs.internal.predict;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ByteSet;
import org.larderfs.model.Range;
import org.larderfs.stats.Status;

/**
 * The one budget of all guesses: which guessed bytes are still unread, and how many may be.
 *
 * <p>A job earns guesses by reading. While it has read under a fiftieth of a file or a tree it may be taking a sample,
 * and about as much again as it has read may be unread. Beyond that the allowance grows quickly with the share that has
 * been read. Every allowance is scaled by the trust, which is the share of the recent guesses that were read. A guess
 * counts against the trust once its file has been left alone for a minute, or when it is evicted unread.
 */
public final class GuessBudget {
    /** A job that has read less than this share of something may be taking a sample of it. */
    static final double SAMPLE_SHARE = 0.02;

    private static final double FACTOR_PER_SHARE = 150;
    private static final double FACTOR_MAX = 16;

    /** What gets a reader going, as a share of the whole: small beside even a sample of a hundredth. */
    private static final double ADVANCE_SHARE = 1.0 / 128;

    private static final long ADVANCE_BYTES_MAX = 8 << 20;
    private static final long STALE_NANOS = TimeUnit.SECONDS.toNanos(60);
    private static final double TRUST_MIN = 0.125;
    private static final long TRUST_PRIOR_BYTES = 16 << 20;
    private static final long TRUST_MEMORY_BYTES = 1 << 30;
    private static final int FILES_MAX = 1 << 15;
    private static final int RANGES_PER_FILE_MAX = 1024;

    /** One file's guessed bytes that have not been read. */
    private static final class Unread {
        private final ByteSet ranges = new ByteSet();
        private long bytes;
        private long touchedNanos;
    }

    private final Clock clock;

    /** Lets a hit find out without a lock that it concerns no guess. */
    private final Map<Long, Unread> byContent = new ConcurrentHashMap<>();

    /** The same files in two parts, each with the longest untouched first. The stale ones have counted as wasted. */
    @GuardedBy("this")
    private final Map<Long, Unread> live = new LinkedHashMap<>();

    @GuardedBy("this")
    private final Map<Long, Unread> stale = new LinkedHashMap<>();

    @GuardedBy("this")
    private long liveBytes;

    @GuardedBy("this")
    private long guessedBytes;

    @GuardedBy("this")
    private long usedBytes;

    @GuardedBy("this")
    private long recentlyUsedBytes;

    @GuardedBy("this")
    private long recentlyWastedBytes;

    public GuessBudget(Clock clock) {
        this.clock = clock;
    }

    /** How many bytes may be guessed and unread in a file or a tree, of whose {@code totalBytes} so many have been read. */
    synchronized long allowance(long readBytes, long totalBytes) {
        expire();
        double share = (double) readBytes / Math.max(1, totalBytes);
        double factor = share < SAMPLE_SHARE ? 1 : Math.min(FACTOR_MAX, FACTOR_PER_SHARE * share);
        double used = (double) recentlyUsedBytes + TRUST_PRIOR_BYTES;
        double trust = Math.max(TRUST_MIN, used / (used + recentlyWastedBytes));
        return (long) (trust * (factor * readBytes + Math.min(ADVANCE_BYTES_MAX, ADVANCE_SHARE * totalBytes)));
    }

    /** A range is going to be fetched on a guess. */
    public synchronized void guessed(Long contentId, Range range) {
        Unread unread = byContent.computeIfAbsent(contentId, id -> new Unread());
        touch(contentId, unread);
        long fresh = unread.ranges.add(range);
        unread.bytes += fresh;
        liveBytes += fresh;
        guessedBytes += range.length();
        expire();
    }

    /** A program has read a range. Returns whether any of it was guessed and is read for the first time. */
    public boolean read(Long contentId, long offset, int length) {
        return byContent.containsKey(contentId) && use(contentId, new Range(offset, length));
    }

    private synchronized boolean use(Long contentId, Range range) {
        Unread unread = byContent.get(contentId);
        long used = unread == null ? 0 : unread.ranges.remove(range);
        if (unread == null || used == 0) {
            return false;
        }
        touch(contentId, unread);
        unread.bytes -= used;
        liveBytes -= used;
        usedBytes += used;
        recentlyUsedBytes += used;
        if (recentlyUsedBytes + recentlyWastedBytes > TRUST_MEMORY_BYTES) {
            recentlyUsedBytes /= 2;
            recentlyWastedBytes /= 2;
        }
        if (unread.bytes == 0 || unread.ranges.rangeCount() > RANGES_PER_FILE_MAX) {
            liveBytes -= unread.bytes;
            live.remove(contentId);
            byContent.remove(contentId);
        }
        return true;
    }

    /** A guessed range has been evicted before anybody read it. */
    public synchronized void lost(Long contentId, Range range) {
        Unread unread = byContent.get(contentId);
        if (unread == null) {
            return;
        }
        long lost = unread.ranges.remove(range);
        unread.bytes -= lost;
        // A stale file's guesses have been counted as wasted already.
        if (live.containsKey(contentId)) {
            liveBytes -= lost;
            recentlyWastedBytes += lost;
        }
        if (unread.bytes == 0) {
            live.remove(contentId);
            stale.remove(contentId);
            byContent.remove(contentId);
        }
    }

    /** Of one file. */
    public synchronized long unreadBytes(Long contentId) {
        Unread unread = live.get(contentId);
        return unread == null ? 0 : unread.bytes;
    }

    /** Of all files, but for the guesses that have been given up on. */
    public synchronized long unreadBytes() {
        expire();
        return liveBytes;
    }

    @GuardedBy("this")
    private void touch(Long contentId, Unread unread) {
        if (stale.remove(contentId) != null) {
            liveBytes += unread.bytes;
            recentlyWastedBytes = Math.max(0, recentlyWastedBytes - unread.bytes);
        }
        live.remove(contentId);
        live.put(contentId, unread);
        unread.touchedNanos = clock.nanos();
    }

    @GuardedBy("this")
    private void expire() {
        while (!live.isEmpty()) {
            Map.Entry<Long, Unread> oldest = live.entrySet().iterator().next();
            Long contentId = oldest.getKey();
            Unread unread = oldest.getValue();
            if (clock.nanos() - unread.touchedNanos < STALE_NANOS && live.size() <= FILES_MAX) {
                break;
            }
            live.remove(contentId);
            stale.put(contentId, unread);
            liveBytes -= unread.bytes;
            recentlyWastedBytes += unread.bytes;
        }
        while (!stale.isEmpty() && byContent.size() > FILES_MAX) {
            Long contentId = stale.keySet().iterator().next();
            stale.remove(contentId);
            byContent.remove(contentId);
        }
    }

    public synchronized Status.Guesses status() {
        return new Status.Guesses(guessedBytes, usedBytes);
    }
}
