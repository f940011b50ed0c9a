package org.larderfs.internal.volume;

import static org.larderfs.internal.volume.ResidentTable.NO_ROW;
import static org.larderfs.internal.volume.Standing.ABSENT;
import static org.larderfs.internal.volume.Standing.ESTABLISHED;
import static org.larderfs.internal.volume.Standing.GUESSED;
import static org.larderfs.internal.volume.Standing.PROBATION;
import static org.larderfs.internal.volume.Standing.SURPLUS;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.function.IntFunction;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;

/**
 * Keeps one volume's residents in the order in which they should go. Thread-safe, and does no I/O.
 *
 * <p><b>Scans.</b> As in S3-FIFO (Yang et al., SOSP 2023), new data is on probation, and is established by a second
 * use. Once probation has a twentieth of the volume, new data displaces only older data on probation, so a scan of any
 * length leaves the established data alone. Among that, a clock hand spares what has been used since it last came by.
 *
 * <p><b>Epochs.</b> A job that passes again and again over more data than fits must not push out what it is about to
 * read. So evicted data that comes back is established only in place of a resident that is stale, and is otherwise
 * surplus: it goes as soon as it has been read, and what is in the volume stays there. The {@link LoopDetector}
 * says what is stale.
 *
 * <p><b>Guesses.</b> Data that was fetched on a guess has no standing before its first read. Established data is
 * evicted only for a shortage that would remain if the unread guesses were gone.
 */
public final class EvictionPolicy {
    private static final int PROBATION_SHARE = 20;
    private static final int GUESS_SHARE = 4;

    /** In a loop, each byte that is read ahead or kept free costs a hit in every pass. */
    private static final int GUESS_SHARE_IN_LOOP = 32;

    private static final int FREE_SHARE_IN_LOOP = 128;

    /** How many residents of a queue returning data is compared with. */
    private static final int STALE_PROBES = 16;

    private final Space space;
    private final Clock clock;
    private final LoopDetector loops;
    private final ResidentTable table = new ResidentTable();
    private volatile IntFunction<@Nullable Evictable> inSlot = slot -> null;

    @GuardedBy("this")
    private final Map<Integer, Evictable> inFiles = new HashMap<>();

    @GuardedBy("this")
    private final BitSet fileRows = new BitSet();

    EvictionPolicy(Space space, Clock clock) {
        this.space = space;
        this.clock = clock;
        this.loops = new LoopDetector(space.sizeBytes() / PROBATION_SHARE);
    }

    /** Names who makes the object for the block in a slot. It answers null if the slot has none by now. */
    public void findBlocksWith(IntFunction<@Nullable Evictable> finder) {
        inSlot = finder;
    }

    /**
     * Takes a resident whose space is reserved. The invalidator may free it from now on.
     *
     * @param usage what it has had elsewhere: before a restart, or in a tier above; null if somebody is using it now
     */
    public void add(Evictable resident, long bytes, @Nullable Usage usage) {
        if (usage != null) {
            loops.countNew(bytes);
            add(resident, bytes, usage, usage.established() || usage.uses() > 0 ? ESTABLISHED : PROBATION);
            return;
        }
        long identity = resident.identity();
        synchronized (this) {
            rank(create(resident, bytes, Usage.once(clock.epochMillis())), identity);
        }
        space.replenished();
    }

    /** Takes data that nobody has asked for yet. */
    public void addGuess(Evictable resident, long bytes) {
        add(resident, bytes, Usage.once(clock.epochMillis()), GUESSED);
    }

    private void add(Evictable resident, long bytes, Usage usage, Standing standing) {
        synchronized (this) {
            table.moveToTail(create(resident, bytes, usage), standing);
        }
        space.replenished();
    }

    @GuardedBy("this")
    private int create(Evictable resident, long bytes, Usage usage) {
        if (resident.row() == NO_ROW) {
            int free = fileRows.nextClearBit(0);
            fileRows.set(free);
            inFiles.put(~free, resident);
            resident.assignRow(~free);
        }
        table.create(resident.row(), bytes, usage.usedAtMillis(), usage.uses());
        return resident.row();
    }

    /** A guess is being read. That is its first use. */
    public void confirmGuess(Evictable resident) {
        long identity = resident.identity();
        synchronized (this) {
            if (resident.isGuess()) {
                table.setUse(resident.row(), clock.epochMillis(), 0);
                rank(resident.row(), identity);
            }
        }
    }

    @GuardedBy("this")
    private void rank(int row, long identity) {
        OptionalLong staleBeforeMillis = loops.arrived(identity, clock.epochMillis());
        if (staleBeforeMillis.isEmpty()) {
            table.moveToTail(row, PROBATION);
            loops.countNew(table.bytes(row));
            return;
        }
        int stale = findUnusedSince(staleBeforeMillis.getAsLong());
        if (stale == NO_ROW) {
            // Last in, first out: what this pass has read is not needed before the next.
            table.moveToHead(row, SURPLUS);
            loops.countReturnInVain(table.bytes(row));
        } else {
            table.setUse(stale, table.usedAtMillis(stale), 0);
            table.moveToHead(stale, SURPLUS);
            table.moveToTail(row, ESTABLISHED);
        }
    }

    @GuardedBy("this")
    private int findUnusedSince(long millis) {
        int oldest = table.head(PROBATION);
        if (oldest != NO_ROW && table.usedAtMillis(oldest) < millis) {
            return oldest;
        }
        for (int probes = Math.min(STALE_PROBES, table.count(ESTABLISHED)); probes > 0; probes--) {
            int row = table.advanceHand(ESTABLISHED);
            if (table.usedAtMillis(row) < millis && !isSpared(row)) {
                return row;
            }
        }
        return NO_ROW;
    }

    private boolean isSpared(int row) {
        Evictable resident = residentAt(row);
        return resident == null || resident.isSpared();
    }

    /** Takes the lock only for the one use that establishes a resident. */
    void touch(Evictable resident, boolean reuse) {
        int row = resident.row();
        long now = clock.epochMillis();
        Standing standing = table.standing(row);
        // Many programs open a file twice in a row. In a loop, that would establish all the data that passes through.
        boolean again = reuse && (standing != SURPLUS || now - table.usedAtMillis(row) >= loops.sameUseMillis());
        table.setUse(row, now, table.uses(row) + (again && standing == ESTABLISHED ? 1 : 0));
        if (again && standing != ESTABLISHED) {
            establish(row);
        }
    }

    private synchronized void establish(int row) {
        if (table.standing(row) == PROBATION || table.standing(row) == SURPLUS) {
            table.moveToTail(row, ESTABLISHED);
        }
    }

    public synchronized void grow(Evictable resident, long moreBytes) {
        table.grow(resident.row(), moreBytes);
    }

    /** Is called once for each resident, and before its slot is freed. */
    public synchronized void remove(Evictable resident) {
        table.remove(resident.row());
        if (inFiles.remove(resident.row()) != null) {
            fileRows.clear(~resident.row());
        }
    }

    /** Evicts a victim, and remembers it in case it comes back. Returns false if it has to stay. */
    boolean evict(Evictable victim) {
        // Data that goes before its first reader came will be fetched again, and that is no second use.
        boolean used = !victim.isGuess() && !victim.isAwaited();
        long usedAtMillis = victim.usedAtMillis();
        long identity = victim.identity();
        if (!victim.evict()) {
            return false;
        }
        if (used) {
            synchronized (this) {
                loops.evicted(identity, usedAtMillis, table.count(PROBATION) + table.count(ESTABLISHED));
            }
        }
        return true;
    }

    /**
     * The next resident to evict among those that are eligible. It stays until it is removed, last in line.
     *
     * @param urgent whether somebody waits for room, so that even data which a reader awaits may go
     */
    @Nullable
    Evictable victim(Predicate<Evictable> eligible, boolean urgent) {
        Predicate<Evictable> idle = eligible.and(resident -> !resident.isAwaited());
        Evictable victim = firstOf(idleOrder(urgent), idle);
        if (victim == null && urgent) {
            victim = firstOf(List.of(GUESSED, SURPLUS, PROBATION, ESTABLISHED), eligible);
        }
        return victim;
    }

    /**
     * Whether a job is in a loop and has data on its way into the volume. That will be surplus in a moment, which is
     * worth waiting for: whatever else is evicted in its place is missed in every later pass.
     */
    boolean expectsSurplus() {
        long cleanBytes = space.usedBytes() - space.dirtyBytes();
        synchronized (this) {
            return loops.isInLoop()
                    && cleanBytes
                            > Stream.of(Standing.values())
                                    .mapToLong(table::bytes)
                                    .sum();
        }
    }

    /** Whether a job is in a loop, and enough is free for that. */
    boolean isAmpleForLoop() {
        return loops.isInLoop() && space.limitBytes() - space.usedBytes() >= space.sizeBytes() / FREE_SHARE_IN_LOOP;
    }

    @Nullable
    Evictable idleSurplus(Predicate<Evictable> eligible) {
        return firstOf(SURPLUS, eligible.and(resident -> !resident.isAwaited()));
    }

    private List<Standing> idleOrder(boolean urgent) {
        long shortBytes = space.bytesBelowHighMark();
        synchronized (this) {
            long guessedBytes = table.bytes(GUESSED);
            List<Standing> order = new ArrayList<>(List.of(SURPLUS, PROBATION));
            // Guesses are in the order of their age, so none is idle unless the first is.
            Evictable guess = table.count(GUESSED) == 0 ? null : residentAt(table.head(GUESSED));
            if (guess != null && !guess.isAwaited()) {
                boolean oldest =
                        table.count(PROBATION) == 0 || guess.usedAtMillis() < table.usedAtMillis(table.head(PROBATION));
                order.add(oldest ? 1 : 2, GUESSED);
            }
            // Surplus that is still being read will be free to go in a moment.
            long passingBytes = guessedBytes + (urgent ? 0 : table.bytes(SURPLUS));
            if (passingBytes == 0 || passingBytes < shortBytes) {
                boolean probationIsFull = table.bytes(PROBATION) + guessedBytes > space.sizeBytes() / PROBATION_SHARE;
                order.add(probationIsFull ? order.size() : 1, ESTABLISHED);
            }
            return order;
        }
    }

    private @Nullable Evictable firstOf(List<Standing> queues, Predicate<Evictable> eligible) {
        for (Standing queue : queues) {
            Evictable victim = firstOf(queue, eligible);
            if (victim != null) {
                return victim;
            }
        }
        return null;
    }

    /** Takes the lock for one resident at a time, since it may have to go past a great many. */
    private @Nullable Evictable firstOf(Standing queue, Predicate<Evictable> eligible) {
        boolean anyEligible = true;
        for (int round = 0; round <= ResidentTable.USES_MAX && anyEligible; round++) {
            anyEligible = false;
            for (int left = countOf(queue); left > 0; left--) {
                Evictable head = rotate(queue);
                if (head != null && head.isSpared()) {
                    establish(head.row());
                } else if (head != null && eligible.test(head)) {
                    int uses = table.uses(head.row());
                    if (uses == 0 || round == ResidentTable.USES_MAX) {
                        return head;
                    }
                    table.setUse(head.row(), head.usedAtMillis(), uses - 1);
                    anyEligible = true;
                }
            }
        }
        return null;
    }

    private synchronized int countOf(Standing queue) {
        return table.count(queue);
    }

    private synchronized @Nullable Evictable rotate(Standing queue) {
        int row = table.head(queue);
        if (row == NO_ROW) {
            return null;
        }
        table.moveToTail(row, queue);
        return residentAt(row);
    }

    /** How many bytes may be fetched ahead and be unread at once, so that they last until they are read. */
    long guessRoomBytes() {
        long cleanBytes = space.limitBytes() - space.dirtyBytes();
        synchronized (this) {
            long share = cleanBytes / (loops.isInLoop() ? GUESS_SHARE_IN_LOOP : GUESS_SHARE);
            return Math.max(0, Math.min(share, cleanBytes - table.bytes(ESTABLISHED)));
        }
    }

    /** A live view, in no order. */
    public Stream<Evictable> residents() {
        return residentsAt(table.rows());
    }

    Stream<Evictable> unusedSince(long millis) {
        return residentsAt(table.rows().filter(row -> table.usedAtMillis(row) < millis));
    }

    /** Writes the records of the residents whose use has changed. */
    void saveUsage() {
        residentsAt(table.rows().filter(table::takeUnsaved)).forEach(Evictable::save);
    }

    private Stream<Evictable> residentsAt(IntStream rows) {
        return rows.mapToObj(this::residentAt).filter(Objects::nonNull).map(Objects::requireNonNull);
    }

    private @Nullable Evictable residentAt(int row) {
        if (row >= 0) {
            return table.standing(row) == ABSENT ? null : inSlot.apply(row);
        }
        synchronized (this) {
            return inFiles.get(row);
        }
    }

    /** Puts restored residents back in their order of use. The volume can be used meanwhile. */
    void sortByUse() {
        int[] order = table.rowsByUse();
        for (int i = order.length - 1; i >= 0; i--) {
            synchronized (this) {
                Standing standing = table.standing(order[i]);
                if (standing == PROBATION || standing == ESTABLISHED) {
                    table.moveToHead(order[i], standing);
                }
            }
        }
    }

    LoopDetector loops() {
        return loops;
    }

    ResidentTable table() {
        return table;
    }
}
