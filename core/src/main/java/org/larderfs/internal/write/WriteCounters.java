package org.larderfs.internal.write;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The counters behind {@link Status.Writes}, and the conflicts that users should hear of. */
final class WriteCounters {
    private static final Logger log = LoggerFactory.getLogger(WriteCounters.class);
    private static final int CONFLICTS_SHOWN = 20;

    final LongAdder writtenBytes = new LongAdder();
    final LongAdder sentBytes = new LongAdder();
    final LongAdder uploads = new LongAdder();
    final LongAdder failures = new LongAdder();
    final LongAdder refusals = new LongAdder();
    final LongAdder conflicts = new LongAdder();

    private final Deque<Status.Conflict> recent = new ArrayDeque<>();

    synchronized void conflict(ObjectPath path, ObjectPath keptAs) {
        log.warn("{} was changed at the origin by someone else. Their version stays, and ours is now {}", path, keptAs);
        conflicts.increment();
        recent.addLast(new Status.Conflict(path.toString(), keptAs.toString()));
        if (recent.size() > CONFLICTS_SHOWN) {
            recent.removeFirst();
        }
    }

    synchronized List<Status.Conflict> recentConflicts() {
        return List.copyOf(recent);
    }
}
