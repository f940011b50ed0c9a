package org.larderfs.daemon.fuse;

import java.nio.ByteBuffer;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.larderfs.internal.task.Pools;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The threads that take requests from the kernel. libfuse's own would attach to the JVM anew for most requests.
 *
 * <p>Waking a thread costs more than answering a small hit, so one thread listens and answers by itself. It calls in
 * another if its request is large or more are waiting. If it is held up, a watchdog does, so hits never wait long behind
 * stalled misses. Threads that are not needed rest, and end if nobody calls them.
 *
 * <p>Looking for more requests and waking the watchdog each cost a small hit some percent. So both happen less often
 * while one thread has long been enough.
 */
final class Workers {
    static final int THREADS_MAX = 1024;

    private static final Logger LOG = LoggerFactory.getLogger(Workers.class);
    private static final long REST_SECONDS = 5;
    private static final long WATCHDOG_NANOS = 500_000;
    private static final int CALM_AFTER_REQUESTS = 256;

    /** A prime, so that it does not fall into step with a program's cycle of requests. */
    private static final int CALM_SLOWDOWN = 7;

    private static final int SMALL_BYTES_MAX = 32 << 10;

    /** Where {@code struct fuse_read_in} has the size. */
    private static final int READ_SIZE = 16;

    private final FuseDevice device;
    private final Gate gate;
    private final RequestsUnderWay requests;
    private final Runnable onEnd;
    private final AtomicInteger threads = new AtomicInteger();
    private final AtomicInteger listening = new AtomicInteger();
    private final AtomicInteger taken = new AtomicInteger();
    private final SynchronousQueue<Boolean> resting = new SynchronousQueue<>();
    private final Thread watchdog = Pools.thread("fuse-watchdog", this::watchForStalls);
    private volatile boolean watchdogSleeps;
    private volatile boolean failed;
    private volatile int takenAtLastCall;

    /** @param onEnd runs, on each thread, when the kernel has closed the connection or the thread has failed */
    Workers(FuseDevice device, Gate gate, RequestsUnderWay requests, Runnable onEnd) {
        this.device = device;
        this.gate = gate;
        this.requests = requests;
        this.onEnd = onEnd;
    }

    void start() {
        callIn();
        watchdog.start();
    }

    boolean hasFailed() {
        return failed;
    }

    /** Returns false if no further thread can be had. */
    private boolean callIn() {
        takenAtLastCall = taken.get();
        listening.incrementAndGet();
        if (resting.offer(true)) {
            return true;
        }
        if (threads.incrementAndGet() <= THREADS_MAX) {
            try {
                Pools.thread("fuse", this::work).start();
                return true;
            } catch (OutOfMemoryError e) {
                // A limit on tasks. The caller may hold a request, which it must still answer.
                LOG.warn("cannot start another thread, so requests may queue: {}", e.getMessage());
            }
        }
        threads.decrementAndGet();
        listening.decrementAndGet();
        return false;
    }

    private void watchForStalls() {
        while (true) {
            int before = taken.get();
            LockSupport.parkNanos(WATCHDOG_NANOS * (isCalm() ? CALM_SLOWDOWN : 1));
            if (taken.get() != before) {
                continue;
            }
            if (listening.get() == 0 && !callIn()) {
                LockSupport.parkNanos(TimeUnit.SECONDS.toNanos(1));
            }
            watchdogSleeps = true;
            if (listening.get() > 0) {
                LockSupport.park();
            }
            watchdogSleeps = false;
        }
    }

    private void work() {
        SpinWait spin = new SpinWait(device);
        Request request = new Request();
        requests.add(request);
        try (request) {
            while (device.receive(request.message())) {
                boolean large = isLarge(request.message());
                stopListening(large || hasCompany(request.message()));
                answer(request);
                if (listening.compareAndSet(0, 1)) {
                    if (!large) {
                        spin.awaitRequest();
                    }
                } else if (device.hasRequest()) {
                    listening.incrementAndGet();
                } else if (resting.poll(REST_SECONDS, TimeUnit.SECONDS) == null) {
                    return;
                }
            }
            onEnd.run();
        } catch (InterruptedException | RuntimeException | Error e) {
            // A request without a reply would hang its program until the connection ends.
            LOG.error("cannot go on answering the kernel", e);
            failed = true;
            onEnd.run();
        } finally {
            requests.remove(request);
            threads.decrementAndGet();
        }
    }

    private void answer(Request request) {
        boolean answered = false;
        while (!answered) {
            Dispatcher dispatcher = gate.enter();
            try {
                answered = dispatcher.dispatch(request);
            } finally {
                gate.leave();
            }
        }
    }

    /** Whether this is a read of a stream, of which the kernel sends the next before it has the reply. */
    private static boolean isLarge(Message message) {
        ByteBuffer in = message.arguments();
        return message.opcode() == Opcode.READ && in.getInt(in.position() + READ_SIZE) > SMALL_BYTES_MAX;
    }

    /** A request that nobody awaits comes together with the same program's next, which is no sign of load. */
    private boolean hasCompany(Message message) {
        return message.opcode().isAwaited() && (!isCalm() || taken.get() % CALM_SLOWDOWN == 0) && device.hasRequest();
    }

    private boolean isCalm() {
        return Integer.compareUnsigned(taken.get() - takenAtLastCall, CALM_AFTER_REQUESTS) > 0;
    }

    private void stopListening(boolean wantsRelief) {
        taken.incrementAndGet();
        if (listening.decrementAndGet() == 0 && !(wantsRelief && callIn()) && watchdogSleeps) {
            LockSupport.unpark(watchdog);
        }
    }
}
