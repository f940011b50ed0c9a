package org.larderfs.daemon.fuse;

import org.larderfs.internal.origin.Owner;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import ru.serce.jnrfuse.struct.FileStat;

/**
 * How the mount shows itself to the kernel.
 *
 * @param owner of all that has no owner of its own
 * @param daemon the user and group that the daemon runs as
 * @param fileMode {@link Attributes#NO_MODE} shows the origin's modes; likewise {@code directoryMode}
 * @param alwaysValidate the TTL is zero, so the kernel may not remember a file's attributes either
 */
public record Presentation(
        boolean writable,
        boolean allowOther,
        boolean noExec,
        Owner owner,
        Owner daemon,
        int fileMode,
        int directoryMode,
        boolean alwaysValidate) {
    /** What programs see as {@code st_mode}. */
    int mode(Attributes attributes) {
        return typeBits(attributes) | permissions(attributes);
    }

    Owner ownerOf(Attributes attributes) {
        return Owner.of(attributes).over(owner);
    }

    /** Who is to own what a caller makes. What the daemon's own user makes has no owner of its own. */
    Owner creator(Owner caller) {
        return caller.equals(daemon) ? Owner.NONE : caller;
    }

    /** The bits of a mode that are kept. No program on the mount or at the origin becomes setuid or setgid. */
    static int keptBits(int mode, boolean directory) {
        return mode & (directory ? 03777 : 01777);
    }

    static int typeBits(Attributes attributes) {
        return switch (attributes.unix().special()) {
            case NONE -> typeBits(attributes.kind());
            case FIFO -> FileStat.S_IFIFO;
            case SOCKET -> FileStat.S_IFSOCK;
        };
    }

    static int typeBits(Kind kind) {
        return switch (kind) {
            case FILE -> FileStat.S_IFREG;
            case DIRECTORY -> FileStat.S_IFDIR;
            case SYMLINK -> FileStat.S_IFLNK;
        };
    }

    private int permissions(Attributes attributes) {
        return switch (attributes.kind()) {
            case FILE -> firstMode(fileMode, attributes, 0644);
            case DIRECTORY -> firstMode(directoryMode, attributes, 0755);
            case SYMLINK -> 0777;
        };
    }

    private static int firstMode(int configured, Attributes attributes, int fallback) {
        if (configured != Attributes.NO_MODE) {
            return configured;
        }
        return attributes.mode() != Attributes.NO_MODE
                ? keptBits(attributes.mode(), attributes.kind() == Kind.DIRECTORY)
                : fallback;
    }
}
