package org.larderfs.internal.volume;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Objects;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * The S3-FIFO policy (Yang et al., SOSP 2023). New data waits in a probation queue, and moves to the main queue only if
 * it is used again there or soon after its eviction. So a scan of any length displaces nothing but other probationers.
 * Hits only count uses, and never reorder a queue.
 */
public final class S3Fifo implements EvictionPolicy {
    private static final int GHOSTS_MIN = 1 << 12;
    private static final int GHOSTS_MAX = 1 << 18;

    private final EvictionQueue probation = new EvictionQueue();
    private final EvictionQueue main = new EvictionQueue();
    private final long sizeBytes;

    // The ghost queue, as a table by hash: who was evicted from probation, and how many bytes had passed by then.
    private final long[] ghosts;
    private final long[] ghostTimes;
    private long addedBytes;

    public S3Fifo(long sizeBytes) {
        this.sizeBytes = sizeBytes;
        int count = (int) Math.max(GHOSTS_MIN, Math.min(GHOSTS_MAX, sizeBytes >> 18));
        ghosts = new long[count];
        ghostTimes = new long[count];
    }

    @Override
    public synchronized void add(Evictable resident, long bytes) {
        int ghost = ghostIndex(resident);
        if (ghosts[ghost] == resident.identity() && addedBytes - ghostTimes[ghost] < sizeBytes / 2) {
            resident.establish(0);
        }
        addedBytes += bytes;
        (resident.isEstablished() ? main : probation).add(resident, bytes);
    }

    @Override
    public synchronized void grow(Evictable resident, long moreBytes) {
        EvictionQueue.grow(resident, moreBytes);
    }

    @Override
    public synchronized void remove(Evictable resident) {
        EvictionQueue.remove(resident);
    }

    @Override
    public synchronized @Nullable Evictable victim(Predicate<Evictable> eligible) {
        boolean probationIsLong = probation.bytes() > sizeBytes / 10;
        Evictable victim = probationIsLong ? fromProbation(eligible) : null;
        victim = victim != null ? victim : fromMain(eligible);
        return victim != null || probationIsLong ? victim : fromProbationOrMain(eligible);
    }

    private @Nullable Evictable fromProbationOrMain(Predicate<Evictable> eligible) {
        Evictable victim = fromProbation(eligible);
        return victim != null ? victim : fromMain(eligible);
    }

    private @Nullable Evictable fromProbation(Predicate<Evictable> eligible) {
        for (int left = probation.count(); left > 0; left--) {
            Evictable head = Objects.requireNonNull(probation.head());
            if (head.uses() > 0 || head.isSpared()) {
                head.establish(Math.max(0, head.uses() - 1));
                main.moveToEnd(head);
                continue;
            }
            probation.moveToEnd(head);
            if (eligible.test(head)) {
                int ghost = ghostIndex(head);
                // Data that goes before its first reader came will be fetched again, and that is no second use.
                ghosts[ghost] = head.isAwaited() ? 0 : head.identity();
                ghostTimes[ghost] = addedBytes;
                return head;
            }
        }
        return null;
    }

    private @Nullable Evictable fromMain(Predicate<Evictable> eligible) {
        for (int round = 0; round <= Evictable.USES_MAX; round++) {
            boolean anyEligible = false;
            for (int left = main.count(); left > 0; left--) {
                Evictable head = Objects.requireNonNull(main.head());
                main.moveToEnd(head);
                if (!head.isSpared() && eligible.test(head)) {
                    if (head.uses() == 0 || round == Evictable.USES_MAX) {
                        return head;
                    }
                    head.establish(head.uses() - 1);
                    anyEligible = true;
                }
            }
            if (!anyEligible) {
                break;
            }
        }
        return null;
    }

    private int ghostIndex(Evictable resident) {
        return Math.floorMod(resident.identity(), ghosts.length);
    }

    @Override
    public synchronized List<Evictable> residents() {
        List<Evictable> all = new ArrayList<>(probation.count() + main.count());
        probation.copyTo(all);
        main.copyTo(all);
        return all;
    }

    @Override
    public synchronized void sortByUse() {
        List<Evictable> all = residents();
        all.sort(Comparator.comparingLong(Evictable::usedAtMillis));
        all.forEach(resident -> (resident.isEstablished() ? main : probation).moveToEnd(resident));
    }
}
