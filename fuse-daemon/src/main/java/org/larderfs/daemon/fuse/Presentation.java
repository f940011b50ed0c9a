package org.larderfs.daemon.fuse;

import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import ru.serce.jnrfuse.struct.FileStat;
import ru.serce.jnrfuse.struct.Timespec;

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
    /** How long the kernel believes a name or attributes: within the second that is promised on top of the TTL. */
    public static final long KERNEL_CACHE_MILLIS = 900;

    private static final long NANOS_PER_SECOND = 1_000_000_000;

    void describe(long inodeNumber, Attributes attributes, FileStat stat) {
        stat.st_ino.set(inodeNumber);
        stat.st_mode.set(typeBits(attributes.kind()) | permissions(attributes));
        // For a directory, one link tells find(1) that the count says nothing about subdirectories.
        stat.st_nlink.set(1);
        stat.st_uid.set(Integer.toUnsignedLong(uid));
        stat.st_gid.set(Integer.toUnsignedLong(gid));
        stat.st_size.set(attributes.sizeBytes());
        stat.st_blocks.set((attributes.sizeBytes() + 511) / 512);
        // Buffered readers take this as their unit, so more would inflate their scattered reads.
        stat.st_blksize.set(4096);
        set(stat.st_atim, attributes.mtimeNanos());
        set(stat.st_mtim, attributes.mtimeNanos());
        set(stat.st_ctim, attributes.mtimeNanos());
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

    private static void set(Timespec time, long nanos) {
        time.tv_sec.set(Math.floorDiv(nanos, NANOS_PER_SECOND));
        time.tv_nsec.set(Math.floorMod(nanos, NANOS_PER_SECOND));
    }
}
