package org.larderfs.internal.writeback;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Decides which draft is uploaded when. It does no I/O and starts no thread.
 *
 * <p>A draft that a program waits for goes first, then those of a {@code larder sync}, then those whose write delay has
 * run out. A failed upload is retried for ever, with growing pauses. A draft is in one transfer at a time.
 */
final class UploadQueue {
    /** Transfers at once, counting all, up to which one for a waiting program is started. */
    static final int TRANSFERS_MAX = 32;

    static final int FLAT_OUT_TRANSFERS = 16;

    private static final Backoff RETRIES = new Backoff(Duration.ofSeconds(1), Duration.ofMinutes(1));
    private static final long PART_RETRY_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Who waits for an upload. */
    enum UploadPriority {
        SYNC_COMMAND,
        PROGRAM,
        /** A program that holds the lock of the draft's path, which therefore does not hold the upload back. */
        LOCK_HOLDER
    }

    /** Makes a transfer for a draft whose uploads have failed so often in a row. */
    @FunctionalInterface
    interface TransferFactory {
        Transfer create(Draft draft, int failures);
    }

    private record UploadWaiter(BooleanSupplier debt, UploadPriority urgency, CompletableFuture<Boolean> paid) {}

    /** What the queue knows of one draft. */
    private static final class Ticket {
        final Draft draft;
        final List<UploadWaiter> waiters = new ArrayList<>();

        @Nullable
        Transfer transfer;

        long dueNanos;
        long arrival;
        long startedNanos;
        int failures;
        String problem = "";

        Ticket(Draft draft) {
            this.draft = draft;
        }

        boolean isAwaitedBy(UploadPriority urgency) {
            return waiters.stream().anyMatch(waiter -> waiter.urgency() == urgency);
        }
    }

    private final PathLocks locks;
    private final TransferFactory transfers;
    private final Clock clock;
    private final long epochNanos;
    private final long delayNanos;

    @GuardedBy("this")
    private final Map<Draft, Ticket> tickets = new HashMap<>();

    @GuardedBy("this")
    private final TreeSet<Ticket> scheduled = new TreeSet<>(
            Comparator.<Ticket>comparingLong(ticket -> ticket.dueNanos).thenComparingLong(ticket -> ticket.arrival));

    @GuardedBy("this")
    private final Set<Ticket> forPrograms = new LinkedHashSet<>();

    @GuardedBy("this")
    private final Set<Ticket> forSync = new LinkedHashSet<>();

    @GuardedBy("this")
    private final Set<Ticket> running = new LinkedHashSet<>();

    /** Orders the drafts that are due at the same moment. */
    @GuardedBy("this")
    private long arrivals;

    UploadQueue(PathLocks locks, TransferFactory transfers, Clock clock, Duration delay) {
        this.locks = locks;
        this.transfers = transfers;
        this.clock = clock;
        this.epochNanos = clock.nanos();
        this.delayNanos = Math.min(delay.toNanos(), Long.MAX_VALUE / 2);
    }

    /** A file that is going out in parts, and a deletion that descriptors still depend on, wait for the last close. */
    static boolean waitsForClose(Draft draft) {
        return switch (draft.state()) {
            case DELETING -> draft.isOpen();
            case UNSENT -> draft.uploads().parts() != null && draft.hasWriters();
            default -> false;
        };
    }

    /**
     * Starts a draft's write delay, of which some has passed. One that is running is not prolonged, so a file that is
     * synced all the time still gets its turn; nor is the pause after a failure cut short.
     */
    synchronized void schedule(Draft draft, long passedNanos) {
        Ticket ticket = tickets.computeIfAbsent(draft, Ticket::new);
        long afterNanos = Math.max(0, delayNanos - passedNanos);
        if (!scheduled.contains(ticket) || (now() + afterNanos < ticket.dueNanos && ticket.failures == 0)) {
            setDue(ticket, afterNanos);
        }
    }

    /** Makes a draft due now or, if it owes the origin nothing any more, forgets it. */
    synchronized void scheduleNow(Draft draft) {
        Ticket ticket = tickets.computeIfAbsent(draft, Ticket::new);
        setDue(ticket, 0);
        if (ticket.transfer == null) {
            review(ticket);
        }
    }

    /** The future completes when the origin has what is committed at this moment, and fails with the next upload. */
    synchronized CompletableFuture<Boolean> expedite(Draft draft, UploadPriority urgency) {
        Ticket ticket = tickets.computeIfAbsent(draft, Ticket::new);
        UploadWaiter waiter = new UploadWaiter(draft.uploads().debt(), urgency, new CompletableFuture<>());
        ticket.waiters.add(waiter);
        if (ticket.transfer == null) {
            review(ticket);
        }
        return waiter.paid();
    }

    /**
     * The transfers that should start now. The caller runs each and reports its end.
     *
     * @param backgroundMax the count of transfers up to which uploads that nobody waits for are started
     * @param hurry whether the write delay is ignored
     */
    synchronized List<Transfer> takeStartable(int backgroundMax, boolean hurry) {
        List<Transfer> started = new ArrayList<>();
        takeAwaited(forPrograms, TRANSFERS_MAX, started);
        takeAwaited(forSync, FLAT_OUT_TRANSFERS, started);
        for (Ticket ticket = scheduled.isEmpty() ? null : scheduled.first();
                ticket != null && running.size() < backgroundMax && (hurry || ticket.dueNanos <= now());
                ticket = scheduled.higher(ticket)) {
            ObjectPath path = ticket.draft.path();
            boolean resting = ticket.failures > 0 && ticket.dueNanos > now();
            if (resting || ticket.transfer != null || locks.isLocked(path) || locks.isFenced(path)) {
                continue;
            }
            scheduled.remove(ticket);
            if (ticket.draft.state().owesOrigin() && !waitsForClose(ticket.draft)) {
                started.add(start(ticket));
            } else {
                review(ticket);
            }
        }
        return started;
    }

    @GuardedBy("this")
    private void takeAwaited(Set<Ticket> line, int runningMax, List<Transfer> started) {
        List<Ticket> taken = new ArrayList<>();
        for (Iterator<Ticket> next = line.iterator(); next.hasNext() && running.size() + taken.size() < runningMax; ) {
            Ticket ticket = next.next();
            if (!locks.isLocked(ticket.draft.path()) || ticket.isAwaitedBy(UploadPriority.LOCK_HOLDER)) {
                taken.add(ticket);
            }
        }
        for (Ticket ticket : taken) {
            if (locks.isFenced(ticket.draft.path())) {
                failWaiters(
                        ticket,
                        new LarderException(
                                Reason.UNREACHABLE, "it waits until the origin tells how a rename of it has ended"));
            } else {
                started.add(start(ticket));
            }
        }
    }

    /** A transfer for the next part of a file. Null if the draft is busy, or has just failed. */
    synchronized @Nullable Transfer takeForPart(Draft draft) {
        Ticket ticket = tickets.get(draft);
        boolean busy = ticket != null
                && (ticket.transfer != null || (ticket.failures > 0 && now() - ticket.startedNanos < PART_RETRY_NANOS));
        return busy || locks.isLocked(draft.path()) || locks.isFenced(draft.path())
                ? null
                : start(tickets.computeIfAbsent(draft, Ticket::new));
    }

    @GuardedBy("this")
    private Transfer start(Ticket ticket) {
        Transfer transfer = transfers.create(ticket.draft, ticket.failures);
        ticket.transfer = transfer;
        ticket.startedNanos = now();
        scheduled.remove(ticket);
        forPrograms.remove(ticket);
        forSync.remove(ticket);
        running.add(ticket);
        return transfer;
    }

    /** Notes the end of a transfer. Returns whether its failure is one that has not been reported before. */
    synchronized boolean ended(Transfer transfer, @Nullable IOException failure) {
        Ticket ticket = Objects.requireNonNull(tickets.get(transfer.draft()));
        String before = ticket.problem;
        ticket.transfer = null;
        running.remove(ticket);
        if (failure == null) {
            ticket.failures = 0;
            ticket.problem = "";
            if (ticket.draft.state() == DraftState.UNSENT) {
                schedule(ticket.draft, 0);
            } else {
                setDue(ticket, 0);
            }
        } else {
            ticket.problem = Failures.describe(failure);
            setDue(ticket, RETRIES.nanos(ticket.failures++));
            stalled(transfer, failure);
        }
        if (failure == null || !ticket.draft.state().hasChanges()) {
            review(ticket);
        }
        return !ticket.problem.isEmpty() && !ticket.problem.equals(before);
    }

    /** Ends the waits for a transfer. If the origin is unreachable, each further file would wait out the timeout again. */
    synchronized void stalled(Transfer transfer, IOException failure) {
        Ticket ticket = tickets.get(transfer.draft());
        if (ticket != null && isInTheWay(ticket)) {
            failWaiters(ticket, failure);
            if (LarderException.is(failure, Reason.UNREACHABLE)) {
                Stream.concat(forPrograms.stream(), forSync.stream())
                        .toList()
                        .forEach(next -> failWaiters(next, failure));
            }
        }
    }

    /** The transfers that somebody waits for, or waits behind. */
    synchronized List<Transfer> awaitedTransfers() {
        List<Transfer> awaited = new ArrayList<>();
        for (Ticket ticket : running) {
            if (isInTheWay(ticket)) {
                awaited.add(Objects.requireNonNull(ticket.transfer));
            }
        }
        return awaited;
    }

    @GuardedBy("this")
    private boolean isInTheWay(Ticket ticket) {
        return !ticket.waiters.isEmpty()
                || (running.size() >= FLAT_OUT_TRANSFERS && forPrograms.size() + forSync.size() > 0);
    }

    private synchronized void failWaiters(Ticket ticket, IOException failure) {
        ticket.waiters.forEach(waiter -> waiter.paid().completeExceptionally(failure));
        ticket.waiters.clear();
        forPrograms.remove(ticket);
        forSync.remove(ticket);
    }

    /** For a ticket without a transfer: releases the waiters that have what they want, and lines up the others. */
    @GuardedBy("this")
    private void review(Ticket ticket) {
        ticket.waiters.removeIf(
                waiter -> !waiter.debt().getAsBoolean() && waiter.paid().complete(true));
        forPrograms.remove(ticket);
        forSync.remove(ticket);
        if (ticket.isAwaitedBy(UploadPriority.PROGRAM) || ticket.isAwaitedBy(UploadPriority.LOCK_HOLDER)) {
            forPrograms.add(ticket);
        } else if (!ticket.waiters.isEmpty()) {
            forSync.add(ticket);
        } else if (!ticket.draft.state().owesOrigin()) {
            scheduled.remove(ticket);
            tickets.remove(ticket.draft);
        }
    }

    @GuardedBy("this")
    private void setDue(Ticket ticket, long afterNanos) {
        scheduled.remove(ticket);
        ticket.dueNanos = now() + afterNanos;
        ticket.arrival = ++arrivals;
        scheduled.add(ticket);
    }

    synchronized @Nullable Transfer transferOf(Draft draft) {
        Ticket ticket = tickets.get(draft);
        return ticket == null ? null : ticket.transfer;
    }

    /** Why the draft's last upload failed; empty if it did not. */
    synchronized String problemOf(Draft draft) {
        Ticket ticket = tickets.get(draft);
        return ticket == null ? "" : ticket.problem;
    }

    synchronized List<Transfer> running() {
        return running.stream()
                .map(ticket -> Objects.requireNonNull(ticket.transfer))
                .toList();
    }

    synchronized boolean isIdle() {
        return scheduled.isEmpty() && running.isEmpty();
    }

    /** Whether whole uploads are going to free space, which is better than sending parts. */
    synchronized boolean willFreeSpace() {
        return Stream.concat(running.stream(), scheduled.stream().filter(ticket -> ticket.failures == 0))
                .anyMatch(ticket -> ticket.draft.state() == DraftState.UNSENT
                        && ticket.draft.uploads().parts() == null);
    }

    /** Zero or less if a draft is overdue, or there is none. */
    synchronized long nanosUntilDue() {
        return scheduled.isEmpty() ? 0 : scheduled.first().dueNanos - now();
    }

    private long now() {
        return clock.nanos() - epochNanos;
    }
}
