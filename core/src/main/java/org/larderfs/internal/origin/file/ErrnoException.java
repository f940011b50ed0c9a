package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.util.Arrays;
import org.larderfs.model.LarderException.Reason;

/** A system call has failed. {@link Tree} turns this into the failure that callers of the origin see. */
final class ErrnoException extends IOException {
    static final int EPERM = 1;
    static final int ENOENT = 2;
    static final int EINTR = 4;
    static final int EACCES = 13;
    static final int EBUSY = 16;
    static final int EEXIST = 17;
    static final int EXDEV = 18;
    static final int ENOTDIR = 20;
    static final int EISDIR = 21;
    static final int EINVAL = 22;
    static final int EFBIG = 27;
    static final int ENOSPC = 28;
    static final int EROFS = 30;
    static final int EMLINK = 31;
    static final int ENAMETOOLONG = 36;
    static final int ENOSYS = 38;
    static final int ENOTEMPTY = 39;
    static final int ELOOP = 40;
    static final int ENODATA = 61;
    static final int EILSEQ = 84;
    static final int EOPNOTSUPP = 95;
    static final int EDQUOT = 122;

    private static final long serialVersionUID = 1;

    private final int errno;

    ErrnoException(int errno, String text) {
        super(text);
        this.errno = errno;
    }

    boolean is(int... errnos) {
        return Arrays.stream(errnos).anyMatch(one -> one == errno);
    }

    /** Whether the call is one that this file system or this login cannot make. File systems differ in how they say so. */
    boolean isRefusal() {
        return is(EPERM, EINVAL, ENOSYS, EOPNOTSUPP);
    }

    Reason reason() {
        return switch (errno) {
            case ENOENT -> Reason.NOT_FOUND;
            case EPERM, EACCES, EBUSY -> Reason.DENIED;
            case EEXIST -> Reason.EXISTS;
            case ENOTDIR, ELOOP -> Reason.NOT_A_DIRECTORY;
            case EISDIR -> Reason.IS_A_DIRECTORY;
            case ENOTEMPTY -> Reason.NOT_EMPTY;
            case ENAMETOOLONG -> Reason.NAME_TOO_LONG;
            case ENOSPC, EDQUOT, EFBIG -> Reason.NO_SPACE;
            case EROFS -> Reason.READ_ONLY;
            case EINVAL, EILSEQ -> Reason.INVALID;
            case EXDEV, EMLINK, ENOSYS, EOPNOTSUPP -> Reason.UNSUPPORTED;
            default -> Reason.UNREACHABLE;
        };
    }

    /** A missing name is an everyday answer, and the failure that wraps this one has a trace of its own. */
    @Override
    public synchronized Throwable fillInStackTrace() {
        return this;
    }
}
