package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.task.Clock;

/** The names that the kernel believes absent. It says nothing when it forgets one, so each is kept until it expires. */
final class AbsentNames {
    private static final int COUNT_MAX = 20_000;

    /** Lets a full record empty itself, also where the TTL is for ever. */
    private static final long VALID_NANOS_MAX = TimeUnit.MINUTES.toNanos(1);

    /** The kernel's time starts a moment after ours. */
    private static final long SLACK_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final Clock clock;
    private final SavedState saved;

    @GuardedBy("this")
    private final Map<Name, Long> untilNanos = new HashMap<>();

    AbsentNames(Clock clock, SavedState saved) {
        this.saved = saved;
        this.clock = clock;
    }

    /** Returns for how long the kernel may believe it: not at all if there is no room to remember that it does. */
    synchronized long add(Name name, long believedNanos) {
        if (believedNanos == 0 || untilNanos.size() >= COUNT_MAX) {
            return 0;
        }
        long validNanos = Math.min(believedNanos, VALID_NANOS_MAX);
        untilNanos.put(name, clock.nanos() + validNanos + SLACK_NANOS);
        saved.putAbsent(name);
        return validNanos;
    }

    /** Takes up a name that an earlier daemon denied. */
    void restore(Name name) {
        add(name, VALID_NANOS_MAX);
    }

    /** Returns whether the kernel may have believed it. */
    synchronized boolean remove(Name name) {
        boolean believed = untilNanos.remove(name) != null;
        if (believed) {
            saved.removeAbsent(name);
        }
        return believed;
    }

    synchronized List<Name> in(Set<Long> directories) {
        return untilNanos.keySet().stream()
                .filter(name -> directories.contains(name.directory()))
                .toList();
    }

    synchronized void dropExpired() {
        long now = clock.nanos();
        untilNanos.entrySet().stream()
                .filter(name -> now - name.getValue() > 0)
                .map(Map.Entry::getKey)
                .toList()
                .forEach(this::remove);
    }
}
