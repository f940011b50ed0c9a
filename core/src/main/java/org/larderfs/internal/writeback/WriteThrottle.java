package org.larderfs.internal.writeback;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Holds writers back while the cache is full of unsent data, and has parts sent where nothing else makes room. */
public final class WriteThrottle {
    /** With nothing to upload, no room is going to come. A writer then gives up after this, whatever the timeout. */
    private static final long IDLE_PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(3);

    private static final int FAILED_PARTS_MAX = 3;

    /** From this dirty share on, a file that is going out in parts sends the next before its writer has to wait. */
    private static final double NEXT_PART_SHARE = 0.5;

    private final BackgroundWriter writer;
    private final PartSender parts;
    private final DirtyPressure pressure;
    private final RetryingOrigin remote;
    private final WriteCounters counters;
    private final long timeoutNanos;

    /** How much was dirty at the last refusal. Until that shrinks or an upload moves, nobody waits again. */
    private volatile long refusedAtBytes = -1;

    public WriteThrottle(
            BackgroundWriter writer,
            PartSender parts,
            DirtyPressure pressure,
            RetryingOrigin remote,
            WriteCounters counters,
            Duration timeout) {
        this.writer = writer;
        this.parts = parts;
        this.pressure = pressure;
        this.remote = remote;
        this.counters = counters;
        this.timeoutNanos = timeout.toNanos();
    }

    /** Fails for a size that the file's upload could never reach. */
    public void requireStorable(Draft draft, long sizeBytes) throws LarderException {
        parts.requireReachable(draft, sizeBytes);
    }

    /** Repeats a change until it finds room. Fails once uploads have got nowhere for the timeout. */
    public void untilRoom(@Nullable Draft draft, IoSupplier<Boolean> change) throws IOException {
        AtomicInteger failedParts = new AtomicInteger();
        if (!change.get()) {
            long sinceNanos = remote.clock().nanos();
            Waits.until(remote.clock(), Waits.WHILE_HOPEFUL, () -> {
                makeRoom(draft, sinceNanos, failedParts);
                return change.get();
            });
        }
        if (refusedAtBytes >= 0 && pressure.dirtyBytes() < refusedAtBytes) {
            refusedAtBytes = -1;
        }
        if (draft != null && draft.uploads().parts() != null && pressure.share() > NEXT_PART_SHARE) {
            sendPart(draft, failedParts);
        }
    }

    /** Counts bytes that a program has written. */
    public void written(long bytes) {
        counters.written(bytes);
    }

    private void makeRoom(@Nullable Draft draft, long sinceNanos, AtomicInteger failedParts) throws IOException {
        remote.requireConnected();
        pressure.starved();
        writer.step();
        if (draft != null && (draft.uploads().parts() != null || !writer.willFreeSpace())) {
            sendPart(draft, failedParts);
        }
        long waitedNanos = refusedAtBytes >= 0 ? Long.MAX_VALUE : remote.clock().nanos() - sinceNanos;
        long patienceNanos = writer.isIdle() ? Math.min(IDLE_PATIENCE_NANOS, timeoutNanos) : timeoutNanos;
        // Each new try of a part moves some bytes, and so would pass for progress for ever.
        boolean partsKeepFailing = failedParts.get() >= FAILED_PARTS_MAX && waitedNanos > timeoutNanos;
        if (partsKeepFailing || Math.min(waitedNanos, pressure.nanosWithoutProgress()) > patienceNanos) {
            refusedAtBytes = pressure.dirtyBytes();
            counters.writeRefused();
            throw new LarderException(Reason.NO_SPACE, "the cache is full of writes that the origin does not have yet");
        }
    }

    private void sendPart(Draft draft, AtomicInteger failedParts) throws IOException {
        Range part = parts.nextPart(draft);
        if (draft.uploads().committedImageStandsApart(part == null ? Block.BYTES : part.length())) {
            writer.schedule(draft, 0);
        } else if (part != null) {
            writer.startPart(draft, transfer -> {
                try {
                    parts.sendNext(transfer);
                } catch (IOException e) {
                    failedParts.incrementAndGet();
                    throw e;
                }
            });
        }
    }
}
