package org.larderfs.internal.task;

import java.io.InterruptedIOException;
import java.time.Instant;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.larderfs.internal.util.Failures;

/** The source of time for everything that decides by it. Tests pass one that moves only when they say so. */
public interface Clock {
    Clock SYSTEM = new Clock() {
        @Override
        public long nanos() {
            return System.nanoTime();
        }

        @Override
        public long epochNanos() {
            Instant now = Instant.now();
            return TimeUnit.SECONDS.toNanos(now.getEpochSecond()) + now.getNano();
        }

        @Override
        public long epochMillis() {
            return System.currentTimeMillis();
        }

        @Override
        public void sleep(long nanos) throws InterruptedIOException {
            long end = nanos() + nanos;
            for (long left = nanos; left > 0; left = end - nanos()) {
                LockSupport.parkNanos(left);
                if (Thread.currentThread().isInterrupted()) {
                    throw Failures.interrupted();
                }
            }
        }
    };

    /** Never goes back. Only the difference between two readings has a meaning. */
    long nanos();

    /** The time of day, for what is stored or shown. It can jump either way. */
    long epochNanos();

    default long epochMillis() {
        return TimeUnit.NANOSECONDS.toMillis(epochNanos());
    }

    /** Returns once {@link #nanos} has moved on by so much. */
    void sleep(long nanos) throws InterruptedIOException;
}
