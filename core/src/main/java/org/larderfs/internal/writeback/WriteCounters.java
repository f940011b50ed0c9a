package org.larderfs.internal.writeback;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.WriteMode;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The counters behind {@link Status.Writes}, and the conflicts that users should hear of. */
public final class WriteCounters {
    private static final Logger log = LoggerFactory.getLogger(WriteCounters.class);
    private static final int CONFLICTS_SHOWN = 20;

    private final LongAdder writtenBytes = new LongAdder();
    private final LongAdder sentBytes = new LongAdder();
    private final LongAdder uploads = new LongAdder();
    private final LongAdder failures = new LongAdder();
    private final LongAdder refusals = new LongAdder();

    @GuardedBy("this")
    private long conflicts;

    @GuardedBy("this")
    private final Deque<Status.Conflict> recentConflicts = new ArrayDeque<>();

    public void written(long bytes) {
        writtenBytes.add(bytes);
    }

    void sent(long bytes) {
        sentBytes.add(bytes);
    }

    public void uploaded() {
        uploads.increment();
    }

    void uploadFailed() {
        failures.increment();
    }

    void writeRefused() {
        refusals.increment();
    }

    public synchronized void conflict(ObjectPath path, ObjectPath keptAs) {
        log.warn("{} was changed at the origin by someone else. Their version stays, and ours is now {}", path, keptAs);
        conflicts++;
        recentConflicts.addLast(new Status.Conflict(path.toString(), keptAs.toString()));
        if (recentConflicts.size() > CONFLICTS_SHOWN) {
            recentConflicts.removeFirst();
        }
    }

    public synchronized Status.Writes status(
            WriteMode mode, DirtyPressure pressure, int files, int uploading, List<Status.Unsent> problems) {
        return new Status.Writes(
                mode.name().toLowerCase(Locale.ROOT).replace('_', '-'),
                pressure.dirtyBytes(),
                pressure.limitBytes(),
                files,
                uploading,
                writtenBytes.sum(),
                sentBytes.sum(),
                uploads.sum(),
                failures.sum(),
                refusals.sum(),
                conflicts,
                List.copyOf(recentConflicts),
                problems);
    }
}
