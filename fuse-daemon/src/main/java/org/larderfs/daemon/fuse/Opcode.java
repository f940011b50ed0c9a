package org.larderfs.daemon.fuse;

import java.util.Arrays;

/** The kinds of request, with their codes in linux/fuse.h. */
enum Opcode {
    /** Any other. It is answered with ENOSYS, after which the kernel mostly stops asking. */
    UNSUPPORTED(0),
    LOOKUP(1),
    FORGET(2),
    GETATTR(3),
    SETATTR(4),
    READLINK(5),
    SYMLINK(6),
    MKNOD(8),
    MKDIR(9),
    UNLINK(10),
    RMDIR(11),
    RENAME(12),
    LINK(13),
    OPEN(14),
    READ(15),
    WRITE(16),
    STATFS(17),
    RELEASE(18),
    FSYNC(20),
    GETXATTR(22),
    LISTXATTR(23),
    FLUSH(25),
    OPENDIR(27),
    READDIR(28),
    RELEASEDIR(29),
    CREATE(35),
    INTERRUPT(36),
    DESTROY(38),
    BATCH_FORGET(42),
    FALLOCATE(43),
    READDIRPLUS(44),
    RENAME2(45);

    private static final Opcode[] BY_CODE = new Opcode[64];

    static {
        Arrays.fill(BY_CODE, UNSUPPORTED);
        for (Opcode opcode : values()) {
            BY_CODE[opcode.code] = opcode;
        }
    }

    private final int code;

    Opcode(int code) {
        this.code = code;
    }

    static Opcode of(int code) {
        return code >= 0 && code < BY_CODE.length ? BY_CODE[code] : UNSUPPORTED;
    }

    /** Whether a program waits for the reply. */
    boolean isAwaited() {
        return switch (this) {
            case RELEASE, RELEASEDIR, FORGET, BATCH_FORGET, INTERRUPT -> false;
            default -> true;
        };
    }

    /** Whether this is still answered while the daemon stops, so that programs can close their files. */
    boolean closes() {
        return !isAwaited() || this == FLUSH || this == FSYNC || this == DESTROY;
    }

    /** Whether EINTR is the whole truth about it: nothing has changed. A read is none, since a mapping gets SIGBUS. */
    boolean isQuery() {
        return switch (this) {
            case LOOKUP, GETATTR, OPEN, READDIR, READDIRPLUS, GETXATTR, LISTXATTR -> true;
            default -> false;
        };
    }

    /** Whether making this a second time would fail, or hit another file. */
    boolean changesNames() {
        return switch (this) {
            case CREATE, MKNOD, MKDIR, SYMLINK, LINK, UNLINK, RMDIR, RENAME, RENAME2 -> true;
            default -> false;
        };
    }

    /** For a change of names: the length of the arguments that come before the first name. */
    int bytesBeforeName() {
        return switch (this) {
            case CREATE, MKNOD, RENAME2 -> 16;
            case MKDIR, LINK, RENAME -> 8;
            default -> 0;
        };
    }
}
