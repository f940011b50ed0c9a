package org.larderfs.internal.origin;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A server's wish to be left alone for a while. It travels as the cause of the failure that brought it. */
public final class RetryAfter extends IOException {
    private static final long serialVersionUID = 1;

    /** A mistaken header must not silence a mount for days. */
    private static final Duration PAUSE_MAX = Duration.ofMinutes(15);

    private final Duration pause;

    private RetryAfter(Duration pause) {
        super("the server asks for a pause of " + pause.toSeconds() + " s");
        this.pause = pause;
    }

    /**
     * Adds a reply's wish, if it has one, to the failure that the reply means.
     *
     * @param retryAfter the header of that name: seconds, or a date
     * @param date the reply's Date header. A pause is measured from it, because the server's clock may be off.
     */
    public static LarderException attach(LarderException failure, @Nullable String retryAfter, @Nullable String date) {
        Duration pause = retryAfter == null ? Duration.ZERO : parse(retryAfter.strip(), date);
        if (failure.reason() != Reason.UNREACHABLE || pause.isZero() || pause.isNegative()) {
            return failure;
        }
        RetryAfter wish = new RetryAfter(pause.compareTo(PAUSE_MAX) > 0 ? PAUSE_MAX : pause);
        return new LarderException(Reason.UNREACHABLE, failure.getMessage() + "; " + wish.getMessage(), wish);
    }

    /** Zero if the failure carries no wish. */
    public static Duration in(Throwable failure) {
        for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
            if (cause instanceof RetryAfter wish) {
                return wish.pause;
            }
        }
        return Duration.ZERO;
    }

    private static Duration parse(String value, @Nullable String date) {
        if (value.matches("[0-9]+")) {
            return value.length() > 9 ? PAUSE_MAX : Duration.ofSeconds(Long.parseLong(value));
        }
        Instant until = instant(value);
        Instant sent = date == null ? null : instant(date.strip());
        return until == null ? Duration.ZERO : Duration.between(sent == null ? Instant.now() : sent, until);
    }

    private static @Nullable Instant instant(String text) {
        try {
            return DateTimeFormatter.RFC_1123_DATE_TIME.parse(text, Instant::from);
        } catch (DateTimeParseException e) {
            return null;
        }
    }
}
