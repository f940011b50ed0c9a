package org.larderfs.internal.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.FakeClock;

class SchedulerTest {
    private static final int CONNECTIONS = 48;

    private final RetryingOrigin remote = new RetryingOrigin(
            new IdleOrigin(),
            "idle:",
            new Limits(Duration.ofSeconds(30), CONNECTIONS, Limits.ANY_BANDWIDTH),
            new FakeClock());
    private final Scheduler scheduler = remote.scheduler();
    private final Semaphore finish = new Semaphore(0);
    private final Queue<String> started = new ConcurrentLinkedQueue<>();

    @AfterEach
    void close() {
        finish.release(10_000);
        remote.close();
    }

    @Test
    void aReadersMissGoesAheadOfWorkThatNobodyWaitsFor() {
        for (int i = 0; i < 100; i++) {
            submit(Urgency.AHEAD, "ahead");
            submit(Urgency.BACKGROUND, "background");
        }
        assertThat(scheduler.pending()).isEqualTo(Width.START * 3 / 2);
        submit(Urgency.DEMAND, "demand");
        await().until(() -> started.contains("demand"));
    }

    @Test
    void thePageQueueIsFirstComeFirstServedAndAWaitingReaderPromotes() {
        holdTurns(CONNECTIONS);
        OriginTask<Boolean> ahead = submit(Urgency.AHEAD, "ahead");
        submit(Urgency.DEMAND, "first");
        ahead.hurry();
        submit(Urgency.DEMAND, "last");
        assertThat(scheduler.queued()).isEqualTo(3);
        for (int i = 1; i <= 3; i++) {
            int count = i;
            finish.release();
            await().until(() -> started.size() == count);
        }
        assertThat(started).containsExactly("first", "ahead", "last");
    }

    @Test
    void thePageQueueIsBounded() {
        for (int i = 0; i < 5000; i++) {
            submit(Urgency.AHEAD, "ahead");
        }
        assertThatThrownBy(submit(Urgency.AHEAD, "ahead")::await).hasMessageContaining("too many requests");
    }

    @Test
    void aTaskThatNeedsAnotherRunsItInItsOwnTurnWhenNoOtherIsFree() throws IOException {
        holdTurns(CONNECTIONS - 1);
        assertThat(remote.<Integer>run(
                        Urgency.DEMAND,
                        outer -> remote.task(inner -> 7).start(Urgency.AHEAD).await()))
                .isEqualTo(7);
    }

    @Test
    void theSeveralRequestsOfOneCallTakeOnlyTheTurnsThatAreToSpare() throws IOException {
        holdTurns(CONNECTIONS - 1);
        Set<Thread> threads = ConcurrentHashMap.newKeySet();
        remote.run(Urgency.DEMAND, progress -> {
            new ParallelRequests("parts").forEach(8, 8, index -> threads.add(Thread.currentThread()));
            return true;
        });
        assertThat(threads).hasSize(1);
    }

    @Test
    void whatIsQueuedAtTheStopFails() {
        holdTurns(CONNECTIONS);
        OriginTask<Boolean> queued = submit(Urgency.BACKGROUND, "late");
        queued.result().whenComplete((done, failure) -> finish.release(CONNECTIONS));
        remote.close();
        assertThat(queued.result()).isCompletedExceptionally();
        assertThat(started).isEmpty();
    }

    private void holdTurns(int count) {
        for (int i = 0; i < count; i++) {
            submit(Urgency.DEMAND, "holder");
        }
        await().pollDelay(Duration.ZERO).until(() -> started.size() == count);
        started.clear();
    }

    private OriginTask<Boolean> submit(Urgency urgency, String name) {
        return remote.task(progress -> {
                    started.add(name);
                    finish.acquireUninterruptibly();
                    return true;
                })
                .start(urgency);
    }
}
