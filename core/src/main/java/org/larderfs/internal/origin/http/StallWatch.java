package org.larderfs.internal.origin.http;

import java.time.Duration;
import org.larderfs.internal.task.Clock;

/**
 * Watches one request that changes something. Socket writes have no timeout, so a server that stops reading an upload
 * would otherwise hold its thread for ever. The sending thread says what it is doing, and a timer calls {@link #check}.
 */
final class StallWatch {
    private enum Phase {
        /** Connecting, or reading the payload. Each has a limit of its own. */
        ELSEWHERE,
        WRITING,
        SENT
    }

    private final HttpCall request;
    private final Duration timeout;
    private final Clock clock;
    private final Runnable abort;
    private volatile Phase phase = Phase.ELSEWHERE;
    private volatile long phaseStartNanos;
    private volatile boolean stalled;

    StallWatch(HttpCall request, Duration timeout, Clock clock, Runnable abort) {
        this.request = request;
        this.timeout = timeout;
        this.clock = clock;
        this.abort = abort;
    }

    void writing() {
        enter(Phase.WRITING);
    }

    void written() {
        enter(Phase.ELSEWHERE);
    }

    /** The server has the whole request. From here on the socket's own timeout counts. */
    void sent() {
        enter(Phase.SENT);
    }

    boolean isWriting() {
        return phase == Phase.WRITING;
    }

    boolean hasStalled() {
        return stalled;
    }

    /** Aborts a write that has waited too long, and keeps the caller patient during the server's time to work. */
    void check() {
        Phase current = phase;
        long waitedNanos = clock.nanos() - phaseStartNanos;
        if (current == Phase.WRITING && waitedNanos > timeout.toNanos()) {
            stalled = true;
            abort.run();
        } else if (current == Phase.SENT && waitedNanos < request.workTime().toNanos()) {
            request.reportProgress();
        }
    }

    private void enter(Phase next) {
        phaseStartNanos = clock.nanos();
        phase = next;
    }
}
