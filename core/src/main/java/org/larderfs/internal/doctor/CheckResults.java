package org.larderfs.internal.doctor;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.larderfs.internal.util.Names;

/** Collects what the checks find, and works out what that means for the promises. Thread-safe. */
public final class CheckResults {
    private static final int LOG_LINES_MAX = 10;

    /** How a check went. */
    public enum Grade {
        OK,
        /** A mount works, within a limit that its user should know. */
        WARNING,
        /** A mount with these settings would not work. */
        FAILED,
        SKIPPED
    }

    /** How far a promise holds, from the strongest statement against it to none. */
    public enum Fulfilment {
        BROKEN,
        NOT_APPLICABLE,
        LIMITED,
        UNKNOWN,
        HOLDS
    }

    /** One result. Its texts are safe to print, and {@code advice} is empty if there is nothing to do. */
    public record Remark(Topic check, Grade grade, String text, String advice) {}

    /** {@code reason} is empty for a promise that holds. */
    public record Assessment(int number, String title, Fulfilment fulfilment, String reason) {}

    private record Reservation(Promise promise, Fulfilment fulfilment, String reason) {}

    private final Consumer<Remark> listener;

    @GuardedBy("this")
    private final List<Remark> remarks = new ArrayList<>();

    @GuardedBy("this")
    private final List<Reservation> reservations = new ArrayList<>();

    /** @param listener hears of each remark as it is made */
    public CheckResults(Consumer<Remark> listener) {
        this.listener = listener;
    }

    public void ok(Topic check, String text) {
        add(check, Grade.OK, text, "");
    }

    public void warn(Topic check, String text, String advice) {
        add(check, Grade.WARNING, text, advice);
    }

    public void fail(Topic check, String text, String advice) {
        add(check, Grade.FAILED, text, advice);
    }

    public void skip(Topic check, String text, String advice) {
        add(check, Grade.SKIPPED, text, advice);
    }

    public synchronized void add(Topic check, Grade grade, String text, String advice) {
        Remark remark = new Remark(check, grade, Names.printable(text), Names.printable(advice));
        remarks.add(remark);
        listener.accept(remark);
    }

    /** Takes only the first few, since an origin can cause one for each of its names. */
    public synchronized void logged(String line) {
        if (remarks.stream().filter(remark -> remark.check() == Topic.LOG).count() < LOG_LINES_MAX) {
            warn(Topic.LOG, line, "");
        }
    }

    /** Records a reason why a promise does not simply hold. */
    public synchronized void qualify(Promise promise, Fulfilment fulfilment, String reason) {
        reservations.add(new Reservation(promise, fulfilment, Names.printable(reason)));
    }

    public synchronized List<Remark> remarks() {
        return List.copyOf(remarks);
    }

    public boolean hasFailures() {
        return remarks().stream().anyMatch(remark -> remark.grade() == Grade.FAILED);
    }

    public List<Assessment> promises() {
        return Arrays.stream(Promise.values()).map(this::assess).toList();
    }

    private synchronized Assessment assess(Promise promise) {
        List<Reservation> all = new ArrayList<>(reservations);
        all.removeIf(reservation -> reservation.promise() != promise);
        promise.checks().stream()
                .filter(check -> !hasPassed(check))
                .findFirst()
                .ifPresent(check -> all.add(new Reservation(
                        promise, Fulfilment.UNKNOWN, "the check '" + check.title() + "' was not made, or failed")));
        Fulfilment fulfilment = all.stream()
                .map(Reservation::fulfilment)
                .min(Comparator.naturalOrder())
                .orElse(Fulfilment.HOLDS);
        String reason = all.stream()
                .filter(reservation -> reservation.fulfilment() == fulfilment || fulfilment == Fulfilment.LIMITED)
                .map(Reservation::reason)
                .distinct()
                .collect(Collectors.joining("; "));
        return new Assessment(promise.ordinal() + 1, promise.title(), fulfilment, reason);
    }

    private boolean hasPassed(Topic check) {
        List<Grade> grades = remarks().stream()
                .filter(remark -> remark.check() == check)
                .map(Remark::grade)
                .toList();
        return !grades.isEmpty() && !grades.contains(Grade.FAILED) && !grades.contains(Grade.SKIPPED);
    }
}
