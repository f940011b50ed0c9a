package org.larderfs.daemon.fuse;

import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import ru.serce.jnrfuse.struct.FileStat;

/**
 * How the mount shows itself to the kernel.
 *
 * @param fileMode {@link Attributes#NO_MODE} shows the origin's modes; likewise {@code directoryMode}
 * @param alwaysValidate the TTL is zero, so the kernel may not remember a file's attributes either
 */
public record Presentation(
        boolean writable,
        boolean allowOther,
        boolean noExec,
        int uid,
        int gid,
        int fileMode,
        int directoryMode,
        boolean alwaysValidate) {
    /** What programs see as {@code st_mode}. */
    int mode(Attributes attributes) {
        return typeBits(attributes) | permissions(attributes);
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
            case FILE -> firstMode(fileMode, attributes.mode(), 0644);
            case DIRECTORY -> firstMode(directoryMode, attributes.mode(), 0755);
            case SYMLINK -> 0777;
        };
    }

    private static int firstMode(int configured, int origins, int fallback) {
        if (configured != Attributes.NO_MODE) {
            return configured;
        }
        return origins != Attributes.NO_MODE ? origins & 0777 : fallback;
    }
}
