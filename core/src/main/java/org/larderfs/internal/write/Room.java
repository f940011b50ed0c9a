package org.larderfs.internal.write;

import java.io.IOException;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Holds writers back while the cache is full of unsent data, and has parts sent where nothing else makes room. */
final class Room {
    /** A writer that nothing is going to help gives up after this, even if the timeout is longer. */
    private static final long HOPELESS_NANOS = TimeUnit.SECONDS.toNanos(3);

    private static final long POLL_MILLIS = 5;

    /** From this dirty share on, a file that is going out in parts does so beside its writer. */
    private static final double NEXT_PART_SHARE = 0.5;

    private final Context context;
    private final BackgroundWriter writer;
    private final PartSender parts;
    private final Pressure pressure;
    private final long timeoutNanos;

    /** How much was dirty at the last refusal. Until that shrinks or an upload moves, nobody waits again. */
    private volatile long refusedAtBytes = -1;

    Room(Context context, BackgroundWriter writer, PartSender parts, Pressure pressure, Duration timeout) {
        this.context = context;
        this.writer = writer;
        this.parts = parts;
        this.pressure = pressure;
        this.timeoutNanos = timeout.toNanos();
    }

    /** Repeats a change until it finds room. Fails once uploads have got nowhere for the timeout. */
    void run(@Nullable Draft draft, RetryingOrigin.Attempt<Boolean> change) throws IOException {
        if (!change.run()) {
            long sinceNanos = System.nanoTime();
            do {
                pause(draft, sinceNanos);
            } while (!change.run());
        }
        if (refusedAtBytes >= 0 && pressure.dirtyBytes() < refusedAtBytes) {
            refusedAtBytes = -1;
        }
        if (draft != null && draft.spill != null && pressure.share() > NEXT_PART_SHARE) {
            sendPart(draft);
        }
    }

    private void pause(@Nullable Draft draft, long sinceNanos) throws IOException {
        context.remote().requireConnected();
        pressure.starved();
        writer.wake();
        if (draft != null && (draft.spill != null || !writer.hasHope())) {
            sendPart(draft);
        }
        long waitedNanos = refusedAtBytes >= 0 ? Long.MAX_VALUE : System.nanoTime() - sinceNanos;
        long patienceNanos = writer.isIdle() ? Math.min(HOPELESS_NANOS, timeoutNanos) : timeoutNanos;
        if (Math.min(waitedNanos, pressure.nanosWithoutProgress()) > patienceNanos) {
            refusedAtBytes = pressure.dirtyBytes();
            context.counters().refusals.increment();
            throw new LarderException(Reason.NO_SPACE, "the cache is full of writes that the origin does not have yet");
        }
        try {
            Thread.sleep(POLL_MILLIS);
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    private void sendPart(Draft draft) {
        if (parts.canSpill(draft)) {
            writer.startAside(draft, transfer -> {
                parts.spill(draft, transfer, pressure.limitBytes() / 4);
                return true;
            });
        }
    }
}
