package org.larderfs.internal.precache;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.BitSet;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;

/**
 * The files of one warm, in the order in which they are fetched. Each is four numbers here, so that a large tree costs
 * little memory. All are held until the last has ended: the end of a warm must not evict its beginning.
 *
 * <p>Guarded by the job queue once it is there.
 */
public final class WarmRequest {
    /** No content has this id. */
    static final long NONE = 0;

    private static final int FAILURES_MAX = 100;
    private static final int FIELDS = 4;

    /**
     * What was asked for.
     *
     * @param byUser false for what rules and pins start
     */
    record Terms(List<ObjectPath> roots, boolean pin, boolean byUser) {}

    /**
     * One file.
     *
     * @param id its content, or {@link #NONE} once it has been cancelled
     * @param masterId an older version that is held until this one is ready, or {@link #NONE}
     * @param missingBytes what had to be fetched when it was queued
     */
    record Member(long id, long masterId, long sizeBytes, long missingBytes) {}

    private final long number;
    private final boolean forced;
    private final List<String> failures = new ArrayList<>();
    private volatile Terms terms;
    private volatile boolean closed;

    /** Whether the shared tier has what the request fetched. */
    private volatile BooleanSupplier shared = () -> true;

    private long files;
    private long bytes;
    private long readyFiles;
    private long failedFiles;
    private final BitSet started = new BitSet();
    private long[] members = new long[FIELDS];
    private int count;
    private int firstWaiting;
    private QueuedWork waiting = QueuedWork.NONE;

    /** {@code forced}: whether files that are ready have their descriptions renewed. A restart forgets that. */
    WarmRequest(long number, Terms terms, boolean forced) {
        this.number = number;
        this.terms = terms;
        this.forced = forced;
    }

    long number() {
        return number;
    }

    Terms terms() {
        return terms;
    }

    boolean isForced() {
        return forced;
    }

    long files() {
        return files;
    }

    long bytes() {
        return bytes;
    }

    long readyFiles() {
        return readyFiles;
    }

    long failedFiles() {
        return failedFiles;
    }

    List<String> failures() {
        return List.copyOf(failures);
    }

    /** Follows a rename. Returns whether any root has moved. */
    boolean rename(ObjectPath from, ObjectPath to) {
        Terms before = terms;
        List<ObjectPath> roots = before.roots().stream()
                .map(root -> root.isWithin(from) ? root.moved(from, to) : root)
                .toList();
        terms = new Terms(roots, before.pin(), before.byUser());
        return !roots.equals(before.roots());
    }

    /** Counts a file that has failed before it could become a member. */
    void skip(String why) {
        files++;
        end(why);
    }

    /** The request is not finished before this test passes. */
    void awaitSharing(BooleanSupplier done) {
        shared = done;
    }

    void close() {
        closed = true;
    }

    /** Returns the member's position. */
    int add(Member member) {
        if (members.length == count * FIELDS) {
            members = Arrays.copyOf(members, (count + count / 2 + 1) * FIELDS);
        }
        set(count, member);
        files++;
        waiting = waiting.plus(QueuedWork.of(member));
        return count++;
    }

    Member get(int position) {
        int at = position * FIELDS;
        return new Member(members[at], members[at + 1], members[at + 2], members[at + 3]);
    }

    /** For a member that has been started. */
    void set(int position, Member member) {
        int at = position * FIELDS;
        bytes += member.sizeBytes() - members[at + 2];
        members[at] = member.id();
        members[at + 1] = member.masterId();
        members[at + 2] = member.sizeBytes();
        members[at + 3] = member.missingBytes();
    }

    int count() {
        return count;
    }

    /** The position of the next member to start; {@link #count} if there is none. */
    int firstWaiting() {
        firstWaiting = started.nextClearBit(firstWaiting);
        return firstWaiting;
    }

    /** Negative if no member waits. */
    int lastWaiting() {
        return started.previousClearBit(count - 1);
    }

    boolean isWaiting(int position) {
        return !started.get(position);
    }

    void start(int position) {
        started.set(position);
        waiting = waiting.minus(QueuedWork.of(get(position)));
    }

    QueuedWork waiting() {
        return waiting;
    }

    /** Ends a file: ready, or with the line that says why not. */
    void end(@Nullable String failure) {
        if (failure == null) {
            readyFiles++;
        } else if (++failedFiles <= FAILURES_MAX) {
            failures.add(failure);
        }
    }

    boolean isFinished() {
        return closed && shared.getAsBoolean();
    }

    boolean hasEnded() {
        return readyFiles + failedFiles == files;
    }
}
