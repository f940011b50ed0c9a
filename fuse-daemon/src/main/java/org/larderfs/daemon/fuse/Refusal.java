package org.larderfs.daemon.fuse;

import java.io.IOException;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/** A request fails with this errno, for a reason that needs no log line. */
final class Refusal extends IOException {
    private static final long serialVersionUID = 1;
    private static final Logger LOG = LoggerFactory.getLogger(Refusal.class);

    private final int errno;

    Refusal(int errno) {
        super("errno " + errno);
        this.errno = errno;
    }

    /** The kernel's node no longer is what its name means. The kernel then looks the name up, and tries once more. */
    static Refusal stale() {
        return new Refusal(ErrorCodes.ESTALE());
    }

    /** The one place where a failure becomes an errno, and is logged. */
    static int errnoOf(Throwable failure) {
        if (failure instanceof Refusal refusal) {
            return refusal.errno;
        }
        if (failure instanceof LarderException known) {
            int errno = errnoOf(known.reason());
            boolean serious = errno == ErrorCodes.EIO() || errno == ErrorCodes.ENOSPC();
            // The cache reports an outage once, and programs may try again and again while it lasts.
            if (serious && known.reason() != LarderException.Reason.UNREACHABLE) {
                LOG.warn("{}", known.getMessage());
            } else {
                LOG.debug("{}", known.getMessage());
            }
            return errno;
        }
        if (failure instanceof IOException other) {
            LOG.warn("a file operation failed: {}", Failures.describe(other));
        } else {
            LOG.error("a file operation failed", failure);
        }
        return ErrorCodes.EIO();
    }

    private static int errnoOf(LarderException.Reason reason) {
        return switch (reason) {
            case NOT_FOUND -> ErrorCodes.ENOENT();
            case DENIED -> ErrorCodes.EACCES();
            case NOT_A_DIRECTORY -> ErrorCodes.ENOTDIR();
            case IS_A_DIRECTORY -> ErrorCodes.EISDIR();
            case EXISTS -> ErrorCodes.EEXIST();
            case NOT_EMPTY -> ErrorCodes.ENOTEMPTY();
            case NAME_TOO_LONG -> ErrorCodes.ENAMETOOLONG();
            case INVALID -> ErrorCodes.EINVAL();
            case UNSUPPORTED -> ErrorCodes.EOPNOTSUPP();
            case READ_ONLY -> ErrorCodes.EROFS();
            case NO_SPACE -> ErrorCodes.ENOSPC();
            case STALE -> ErrorCodes.ESTALE();
            case IN_USE -> ErrorCodes.EBUSY();
            case UNREACHABLE, BAD_REPLY, DAMAGED, BAD_SETTINGS -> ErrorCodes.EIO();
        };
    }
}
