package org.larderfs.internal.block;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.block.Admission.Urgency;

class AdmissionTest {
    private final Admission admission = new Admission();
    private final Semaphore finish = new Semaphore(0);
    private final Queue<String> started = new ConcurrentLinkedQueue<>();

    @AfterEach
    void close() {
        finish.release(10_000);
        admission.close();
    }

    @Test
    void aReadersMissGoesAheadOfWorkThatNobodyWaitsFor() throws IOException {
        for (int i = 0; i < 100; i++) {
            submit(Urgency.BACKGROUND, "background");
            submit(Urgency.AHEAD, "ahead");
        }
        assertThat(admission.pending()).isEqualTo(Urgency.AHEAD.pendingMax);
        submit(Urgency.DEMAND, "demand");
        await().until(() -> started.contains("demand"));
    }

    @Test
    void thePageQueueIsFirstComeFirstServedAndAWaitingReaderPromotes() throws IOException {
        for (int i = 0; i < Urgency.DEMAND.pendingMax; i++) {
            submit(Urgency.DEMAND, "holder");
        }
        await().until(() -> started.size() == Urgency.DEMAND.pendingMax);
        started.clear();
        Runnable ahead = submit(Urgency.AHEAD, "ahead");
        submit(Urgency.DEMAND, "first");
        admission.promote(ahead);
        submit(Urgency.DEMAND, "last");
        assertThat(admission.queued()).isEqualTo(3);
        for (int i = 1; i <= 3; i++) {
            int count = i;
            finish.release();
            await().until(() -> started.size() == count);
        }
        assertThat(started).containsExactly("first", "ahead", "last");
    }

    @Test
    void thePageQueueIsBounded() {
        assertThatThrownBy(() -> {
                    for (int i = 0; i < 5000; i++) {
                        submit(Urgency.AHEAD, "ahead");
                    }
                })
                .hasMessageContaining("too many requests");
    }

    private Runnable submit(Urgency urgency, String name) throws IOException {
        Runnable request = () -> {
            started.add(name);
            finish.acquireUninterruptibly();
        };
        admission.submit(urgency, request);
        return request;
    }
}
