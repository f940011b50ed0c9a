package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.OptionalLong;
import java.util.function.ObjIntConsumer;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;

/**
 * Tells a job that passes again and again over the same data from one that has moved on, by the evicted data that
 * comes back.
 *
 * <p>A resident is stale if the returning data has been used three times since its last use, which never happens within
 * passes, whatever their order. Data that returns for the first time has no such record. For it, a resident is stale if
 * its last use lies before that of everything that has come back meanwhile: before the first pass of the job that is
 * now making its second.
 */
final class LoopDetector {
    private static final long SAME_USE_MILLIS_MIN = 1000;
    private static final int SAME_USES_PER_PASS = 4;

    private final long evidenceBytesMax;

    @GuardedBy("this")
    private final Ghosts ghosts = new Ghosts();

    @GuardedBy("this")
    private final Returns returns = new Returns();

    /** Rises with data that returns in vain, and falls with new data. */
    @GuardedBy("this")
    private long evidenceBytes;

    private volatile long sameUseMillis = SAME_USE_MILLIS_MIN;

    /** So much new data ends any loop. */
    LoopDetector(long evidenceBytesMax) {
        this.evidenceBytesMax = evidenceBytesMax;
    }

    synchronized void evicted(long identity, long usedAtMillis, int residentCount) {
        ghosts.remember(identity, usedAtMillis, residentCount);
    }

    /** Notes that some data is used. If it has been here before, returns the time before which a last use is stale. */
    synchronized OptionalLong arrived(long identity, long nowMillis) {
        Ghosts.PastUses past = ghosts.recall(identity, nowMillis);
        if (past == null) {
            return OptionalLong.empty();
        }
        long reachMillis = returns.reachOf(past.lastMillis(), nowMillis);
        sameUseMillis = Math.max(SAME_USE_MILLIS_MIN, (nowMillis - reachMillis) / SAME_USES_PER_PASS);
        return OptionalLong.of(past.earlierMillis() > 0 ? past.earlierMillis() : reachMillis);
    }

    synchronized void countNew(long bytes) {
        evidenceBytes = Math.max(0, evidenceBytes - bytes);
    }

    /** Data has come back and found nothing stale. */
    synchronized void countReturnInVain(long bytes) {
        evidenceBytes = Math.min(evidenceBytesMax, evidenceBytes + bytes);
    }

    synchronized boolean isInLoop() {
        return evidenceBytes > 0;
    }

    /** Reads that are closer together than this belong to one pass's use of the data. */
    long sameUseMillis() {
        return sameUseMillis;
    }

    synchronized void save(ObjIntConsumer<Encoder> numberedRecords) {
        ghosts.save(numberedRecords);
    }

    synchronized void restore(int number, Decoder record) {
        ghosts.restore(number, record);
    }
}
