package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.BooleanSupplier;
import java.util.stream.IntStream;
import org.assertj.core.api.ThrowingConsumer;

/** Threads that repeat seeded steps until they are stopped. The first failure stops them all, and fails the test. */
final class Crew implements AutoCloseable {
    private static final Duration HANG = Duration.ofMinutes(2);

    interface Step {
        void run(Random random) throws Exception;
    }

    private final Random seeds;
    private final List<Thread> threads = new ArrayList<>();
    private final AtomicReference<Throwable> failure = new AtomicReference<>();
    private final CountDownLatch stopped = new CountDownLatch(1);
    private final AtomicLong steps = new AtomicLong();
    private volatile boolean errorsExpected;

    Crew(long seed) {
        seeds = new Random(seed);
    }

    /** Runs a task on so many threads at once, each with its number. */
    static void together(int count, ThrowingConsumer<Integer> task) throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(count);
        try {
            List<Future<?>> results = IntStream.range(0, count)
                    .<Future<?>>mapToObj(i -> pool.submit(() -> task.accept(i)))
                    .toList();
            for (Future<?> result : results) {
                result.get(20, TimeUnit.MINUTES);
            }
        } finally {
            pool.shutdownNow();
        }
    }

    /** Adds a thread that pauses for up to so long after each step. */
    void add(int pauseMillisMax, Step step) {
        Random random = new Random(seeds.nextLong());
        Thread thread = new Thread(() -> {
            try {
                do {
                    step.run(random);
                    steps.incrementAndGet();
                } while (!stopped.await(random.nextInt(pauseMillisMax + 1), TimeUnit.MILLISECONDS));
            } catch (Exception | AssertionError e) {
                if (!(errorsExpected && e instanceof IOException)) {
                    failure.compareAndSet(null, e);
                    stopped.countDown();
                }
            }
        });
        thread.setDaemon(true);
        threads.add(thread);
        thread.start();
    }

    void runFor(Duration time) throws InterruptedException {
        stopped.await(time.toNanos(), TimeUnit.NANOSECONDS);
    }

    /** Returns once the condition holds or a step has failed. */
    void runUntil(BooleanSupplier condition) {
        await().pollInterval(Duration.ofMillis(10))
                .atMost(HANG.multipliedBy(2))
                .until(() -> failure.get() != null || condition.getAsBoolean());
    }

    /** From now on an I/O error only ends its thread. A wrong byte is still a failure. */
    void expectErrors() {
        errorsExpected = true;
    }

    long steps() {
        return steps.get();
    }

    @Override
    public void close() throws InterruptedException {
        stopped.countDown();
        for (Thread thread : threads) {
            thread.join(HANG.toMillis());
            assertThat(thread.isAlive())
                    .as("a hang at %s", Arrays.toString(thread.getStackTrace()))
                    .isFalse();
        }
        if (failure.get() != null) {
            throw new AssertionError("a step failed", failure.get());
        }
    }
}
