package org.larderfs.daemon.fuse;

import java.util.HashSet;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import org.larderfs.daemon.fuse.Request.UnderWay;
import org.larderfs.internal.task.Clock;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * Lets a signal end a call that waits. The program gets EINTR at once, while the worker finishes the call behind it, so
 * no change is ever left half made.
 *
 * <p>The kernel reports every signal, once for a request, and does not say which. Few programs expect EINTR from a
 * file, and {@code git clone} has a timer. So the thread's pending signals decide, for as long as the request waits. A
 * fatal one ends any call. A handled SIGINT or SIGTERM ends only a query, since the program lives to trust the result.
 */
final class Interrupts {
    private static final long WATCH_MILLIS = 50;
    private static final long IDLE_MILLIS = 250;

    /** A call that needs no origin is left to finish. */
    private static final long WAITING_NANOS = TimeUnit.MILLISECONDS.toNanos(100);

    /** Where the signal cannot be seen, it ends only a query that has waited for longer than a working origin takes. */
    private static final long BLIND_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final FuseDevice device;
    private final RequestsUnderWay requests;
    private final Clock clock;
    private final Set<Long> signalled = ConcurrentHashMap.newKeySet();

    /** Those of the last step. A report can overtake its request on the way to a worker, so it is kept for two. */
    private Set<Long> seenBefore = Set.of();

    Interrupts(FuseDevice device, RequestsUnderWay requests, Clock clock) {
        this.device = device;
        this.requests = requests;
        this.clock = clock;
    }

    /** The program that waits for this request has got a signal. */
    void signalled(long unique) {
        signalled.add(unique);
    }

    /** Returns the milliseconds until the next step. */
    long step() {
        Set<Long> answered = new HashSet<>(seenBefore);
        seenBefore = new HashSet<>(signalled);
        for (Request request : requests.all()) {
            UnderWay call = request.awaited();
            // A program that a signal has killed closes its files with no further report.
            if (call != null && (signalled.contains(call.unique()) || call.opcode() == Opcode.FLUSH)) {
                answered.remove(call.unique());
                if (shouldEnd(call)) {
                    request.abandon(call);
                    device.fail(call.unique(), ErrorCodes.EINTR());
                }
            }
        }
        signalled.removeAll(answered);
        return signalled.isEmpty() ? IDLE_MILLIS : WATCH_MILLIS;
    }

    private boolean shouldEnd(UnderWay call) {
        long waitedNanos = clock.nanos() - call.startNanos();
        return waitedNanos >= WAITING_NANOS
                && switch (PendingSignal.of(call.thread())) {
                    case HARMLESS -> false;
                    case ASKS_TO_END -> call.opcode().isQuery();
                    case FATAL -> true;
                    case UNKNOWN -> call.opcode().isQuery() && waitedNanos >= BLIND_NANOS;
                };
    }
}
