package org.larderfs.model;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A failure with a cause that callers can act on. Its message is one line, fit for users, and holds no secret. */
public final class LarderException extends IOException {
    private static final long serialVersionUID = 1;

    /** What went wrong. Later releases may add reasons. */
    public enum Reason {
        NOT_FOUND,
        DENIED,
        NOT_A_DIRECTORY,
        IS_A_DIRECTORY,
        EXISTS,
        NOT_EMPTY,
        NAME_TOO_LONG,
        INVALID,
        UNSUPPORTED,
        READ_ONLY,
        NO_SPACE,
        /** The object is no longer the version that was asked for. */
        STALE,
        /** No usable answer came: refused, reset, silent, throttled or a server error. Trying again may help. */
        UNREACHABLE,
        /** The origin answered with something that cannot be used. Trying again will not help. */
        BAD_REPLY,
        /** Stored data failed its check and there is no other copy. */
        DAMAGED,
        /** Another process has the cache. */
        IN_USE,
        /** The settings cannot work. */
        BAD_SETTINGS
    }

    private final Reason reason;

    public LarderException(Reason reason, String message) {
        this(reason, message, null);
    }

    public LarderException(Reason reason, String message, @Nullable Throwable cause) {
        super(message, cause);
        this.reason = reason;
    }

    public Reason reason() {
        return reason;
    }

    public static boolean is(Throwable failure, Reason reason) {
        return failure instanceof LarderException known && known.reason == reason;
    }
}
