package org.larderfs.internal.task;

import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** Moves when a test advances it, or when the code under test sleeps, which therefore takes no time. */
public final class FakeClock implements Clock {
    private static final long START_EPOCH_NANOS =
            TimeUnit.SECONDS.toNanos(Instant.parse("2026-01-01T00:00:00Z").getEpochSecond());

    private final AtomicLong nanos = new AtomicLong();

    public void advance(Duration time) {
        sleep(time.toNanos());
    }

    @Override
    public long nanos() {
        return nanos.get();
    }

    @Override
    public long epochNanos() {
        return START_EPOCH_NANOS + nanos();
    }

    @Override
    public void sleep(long time) {
        nanos.addAndGet(time);
    }
}
