package org.larderfs.internal.volume;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.content.StorageFixture;

/** A volume of 64 MiB, so its low mark is 1 MiB and its high mark 2. The tests take the invalidator's steps. */
class InvalidatorTest {
    private static final int MIB = 1 << 20;
    private static final Duration NEVER = Duration.ofDays(100_000);

    private final StorageFixture storage;
    private final Volume volume;
    private int names;

    InvalidatorTest(@TempDir Path home) throws IOException {
        storage = new StorageFixture(home, 64);
        volume = storage.volume(0);
    }

    @AfterEach
    void close() throws IOException {
        storage.close();
    }

    private List<FakeResident> fill(int mebibytes) {
        List<FakeResident> added = new ArrayList<>();
        for (int i = 0; i < mebibytes; i++) {
            storage.clock.advance(Duration.ofMillis(1));
            added.add(FakeResident.read(volume, ++names, MIB));
        }
        return added;
    }

    /** Returns once a thread waits for room. The future tells whether it got it. */
    private CompletableFuture<Boolean> waitFor(int mebibytes) {
        Semaphore woken = new Semaphore(0);
        volume.space().onShortage(woken::release);
        CompletableFuture<Boolean> got =
                CompletableFuture.supplyAsync(() -> volume.space().reserve((long) mebibytes * MIB, 600_000));
        woken.acquireUninterruptibly();
        return got;
    }

    @Test
    void itStartsBelowTheLowMarkAndStopsAtTheHighOne() {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, NEVER);
        List<FakeResident> all = fill(63);
        assertThat(invalidator.step()).isPositive();
        assertThat(all).allMatch(resident -> resident.present);

        fill(1);
        assertThat(invalidator.step()).isPositive();

        assertThat(all).filteredOn(resident -> !resident.present).isEqualTo(all.subList(0, 2));
    }

    @Test
    void aStepIsBoundedAndSaysThatThereIsMore() {
        for (int i = 0; i < 64 * 256; i++) {
            FakeResident.read(volume, i, 4096);
        }
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, NEVER);

        assertThat(invalidator.step()).isZero();
        assertThat(volume.space().usedBytes()).isEqualTo(63 * MIB);
        invalidator.step();
        assertThat(invalidator.step()).isPositive();
        assertThat(volume.space().usedBytes()).isEqualTo(62 * MIB);
    }

    @Test
    void aWaiterGetsItsRoomPastWhatIsKeptOrRefuses() {
        List<FakeResident> all = fill(64);
        all.get(0).kept = true;
        all.get(1).refuses = true;
        CompletableFuture<Boolean> got = waitFor(8);

        new Invalidator(volume, Duration.ZERO, NEVER).step();

        assertThat(got.join()).isTrue();
        assertThat(all.subList(0, 2)).allMatch(resident -> resident.present);
        assertThat(all.subList(2, 10)).noneMatch(resident -> resident.present);
    }

    @Test
    void inALoopAWaiterGetsTheRoomOfWhatIsPassingThroughRatherThanOfWhatStays() {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, NEVER);
        List<FakeResident> staying = fill(64).subList(2, 64);
        invalidator.step();
        FakeResident.read(volume, 1, MIB).discard();
        // Two more blocks of the second pass are being written.
        volume.space().restore(2 * MIB);
        CompletableFuture<Boolean> got = waitFor(1);

        invalidator.step();
        assertThat(got).isNotDone();

        FakeResident passing = FakeResident.read(volume, 2, MIB);
        volume.space().release(MIB);
        invalidator.step();

        assertThat(got.join()).isTrue();
        assertThat(passing.present).isFalse();
        assertThat(staying).allMatch(resident -> resident.present);
    }

    @Test
    void aWaiterIsRefusedWhileAllIsYoungerThanTheMinimumAge() {
        Invalidator invalidator = new Invalidator(volume, Duration.ofHours(1), NEVER);
        List<FakeResident> all = fill(64);
        CompletableFuture<Boolean> got = waitFor(1);

        invalidator.step();
        assertThat(got.join()).isFalse();
        assertThat(all).allMatch(resident -> resident.present);

        storage.clock.advance(Duration.ofHours(1));
        invalidator.step();
        assertThat(volume.space().usedBytes()).isEqualTo(62 * MIB);
    }

    @Test
    void unusedDataExpiresWithinHalfAPeriodUnlessItIsKept() {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, Duration.ofHours(2));
        List<FakeResident> all = fill(3);
        all.get(0).kept = true;
        storage.clock.advance(Duration.ofMinutes(119));
        all.get(1).touch(false);
        invalidator.step();
        assertThat(all).allMatch(resident -> resident.present);

        storage.clock.advance(Duration.ofHours(1));
        invalidator.step();

        assertThat(all).extracting(resident -> resident.present).containsExactly(true, true, false);
    }

    @Test
    void underPressureExpiredDataGoesFirstHoweverOftenItWasUsed() {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, Duration.ofHours(2));
        List<FakeResident> old = fill(4);
        old.forEach(resident -> resident.touch(true));
        old.forEach(resident -> resident.touch(true));
        storage.clock.advance(Duration.ofMinutes(119));
        invalidator.step();
        storage.clock.advance(Duration.ofMinutes(2));
        List<FakeResident> fresh = fill(60);

        invalidator.step();

        assertThat(old).noneMatch(resident -> resident.present);
        assertThat(fresh).allMatch(resident -> resident.present);
    }

    @Test
    void changedUsageIsSavedEveryHalfMinuteAndAtTheStop() {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, NEVER);
        List<FakeResident> all = fill(2);
        all.get(0).touch(true);
        invalidator.step();
        assertThat(all).extracting(resident -> resident.saves).containsExactly(0, 0);

        storage.clock.advance(Duration.ofSeconds(30));
        invalidator.step();
        assertThat(all).extracting(resident -> resident.saves).containsExactly(1, 0);

        all.get(1).touch(true);
        invalidator.close();
        assertThat(all).extracting(resident -> resident.saves).containsExactly(1, 1);
    }

    @Test
    void aLoweredSizeHoldsEvenAgainstWhatIsKept() {
        List<FakeResident> kept = fill(66);
        kept.forEach(resident -> resident.kept = true);
        List<FakeResident> others = fill(4);

        new Invalidator(volume, Duration.ZERO, NEVER).shrinkToSize();

        assertThat(others).noneMatch(resident -> resident.present);
        assertThat(kept).filteredOn(resident -> resident.present).hasSize(64);
    }

    @Test
    void anEmptiedVolumeIsNoticedWithinASecond() throws IOException {
        Invalidator invalidator = new Invalidator(volume, Duration.ZERO, NEVER);
        List<FakeResident> all = fill(2);
        Files.delete(volume.directory().resolve("larder.blocks"));

        storage.clock.advance(Duration.ofSeconds(1));
        invalidator.step();

        assertThat(all).noneMatch(resident -> resident.present);
        assertThat(volume.isWritable()).isTrue();
    }
}
