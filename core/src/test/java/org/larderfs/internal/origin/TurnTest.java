package org.larderfs.internal.origin;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.FakeClock;

class TurnTest {
    @Test
    void whoWaitsForALockLetsItsHolderHaveTheOnlyConnection() throws Exception {
        Scheduler scheduler = new Scheduler(new FakeClock(), 1);
        Lock lock = new ReentrantLock();
        lock.lock();
        assertThat(scheduler.tryLend()).isTrue();
        CompletableFuture<Void> upload = CompletableFuture.runAsync(() -> {
            Turn.begin(scheduler);
            Turn.lock(lock);
            Turn.end();
        });

        org.awaitility.Awaitility.await().until(scheduler::tryLend);
        scheduler.takeBack();
        lock.unlock();
        upload.get(1, TimeUnit.MINUTES);
        assertThat(scheduler.tryLend()).as("the turn is the upload's again").isFalse();
        scheduler.close();
    }
}
