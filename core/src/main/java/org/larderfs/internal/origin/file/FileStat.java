package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.SystemCalls.C;
import static org.larderfs.internal.origin.file.SystemCalls.call;

import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;
import org.larderfs.model.UnixAttributes.Special;
import org.larderfs.model.Version;

/**
 * The result of one {@code statx}.
 *
 * @param birthNanos 0 where the file system keeps no time of creation
 */
record FileStat(
        int mode,
        Owner owner,
        int links,
        long device,
        long inode,
        long sizeBytes,
        long mtimeNanos,
        long ctimeNanos,
        long birthNanos) {
    static final int S_IFIFO = 0010000;
    static final int S_IFSOCK = 0140000;
    static final int S_ISUID = 04000;
    static final int S_ISGID = 02000;

    private static final int S_IFMT = 0170000;
    private static final int S_IFDIR = 0040000;
    private static final int S_IFREG = 0100000;
    private static final int S_IFLNK = 0120000;

    private static final int AT_NO_AUTOMOUNT = 0x800;
    private static final int STATX_BASIC_STATS = 0x7FF;
    private static final int STATX_BTIME = 0x800;
    private static final int STATX_BYTES = 256;

    private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
    /** The kernel stamps files from a clock that ticks at least every 10 ms. */
    static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(12);

    /** The offsets are those of {@code struct statx}, which is the same on every architecture. */
    static FileStat of(UnixFile directory, String name, int flags) throws ErrnoException {
        byte[] bytes = new byte[STATX_BYTES];
        byte[] text = SystemCalls.text(name);
        call(() -> C.statx(directory.fd(), text, flags | AT_NO_AUTOMOUNT, STATX_BASIC_STATS | STATX_BTIME, bytes));
        ByteBuffer statx = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
        return new FileStat(
                Short.toUnsignedInt(statx.getShort(28)),
                new Owner(statx.getInt(20), statx.getInt(24)),
                statx.getInt(16),
                statx.getLong(136),
                statx.getLong(32),
                statx.getLong(40),
                time(statx, 112),
                time(statx, 96),
                (statx.getInt(0) & STATX_BTIME) == 0 ? 0 : time(statx, 80));
    }

    /** A time that nanoseconds cannot hold becomes the nearest that they can. */
    private static long time(ByteBuffer statx, int at) {
        long seconds = statx.getLong(at);
        return Math.abs(seconds) > Long.MAX_VALUE / SECOND_NANOS
                ? TimeUnit.SECONDS.toNanos(seconds)
                : FileTime.from(Instant.ofEpochSecond(seconds, statx.getInt(at + 8)))
                        .to(TimeUnit.NANOSECONDS);
    }

    /** Null for devices, which Larder neither shows nor opens. */
    @Nullable
    Kind kind() {
        return switch (mode & S_IFMT) {
            case S_IFREG, S_IFIFO, S_IFSOCK -> Kind.FILE;
            case S_IFDIR -> Kind.DIRECTORY;
            case S_IFLNK -> Kind.SYMLINK;
            default -> null;
        };
    }

    boolean isRegular() {
        return (mode & S_IFMT) == S_IFREG;
    }

    boolean isDirectory() {
        return (mode & S_IFMT) == S_IFDIR;
    }

    /** The bits of a mode that are shown and can be set. A file's setuid and setgid bits are neither. */
    int settableBits() {
        return isDirectory() ? 03777 : 01777;
    }

    boolean isSameInode(FileStat other) {
        return device == other.device && inode == other.inode;
    }

    /** Whether no write lies between the two, unless it put the mtime back. */
    boolean hasSameContent(FileStat other) {
        return isSameInode(other) && sizeBytes == other.sizeBytes && mtimeNanos == other.mtimeNanos;
    }

    /** A file system rounds the times that it is given to its own unit, which is two seconds at worst. */
    boolean hasRoundedTime(long givenNanos) {
        return Math.abs(mtimeNanos - givenNanos) <= 2 * SECOND_NANOS;
    }

    /** Whether this is the version of a file that was expected. */
    boolean isVersion(Attributes expected) {
        return expected.kind() == Kind.FILE
                && kind() == Kind.FILE
                && tag().equals(expected.version().tag());
    }

    /**
     * {@code seenNanos} is a time of day no later than the {@code statx}. Each change to one name of a linked file moves
     * the ctime of all, so there the mtime decides: while that is old, the next write is sure to give another tag.
     */
    Version version(long seenNanos) {
        long tickNanos = ctimeNanos % SECOND_NANOS == 0 ? SECOND_NANOS + TICK_NANOS : TICK_NANOS;
        return new Version(
                tag(),
                Math.abs(seenNanos - ctimeNanos) < tickNanos
                        && (links <= 1 || Math.abs(seenNanos - mtimeNanos) < tickNanos));
    }

    private String tag() {
        return "file:" + inode + ":" + sizeBytes + ":" + mtimeNanos + ":" + ctimeNanos;
    }

    /** Compares inode, size and mtime, which links, renames and changes of mode leave alone. */
    static boolean isSameFile(Attributes before, Attributes now) {
        return now.kind() == before.kind()
                && now.linkTarget().equals(before.linkTarget())
                && withoutCtime(now.version()).equals(withoutCtime(before.version()));
    }

    private static String withoutCtime(Version version) {
        return version.tag().substring(0, version.tag().lastIndexOf(':') + 1);
    }

    /**
     * The file's id includes its time of birth, because inode numbers are used again. It includes the device only on
     * another file system than the root's, because device numbers change from one boot to the next.
     */
    UnixAttributes unix(long rootDevice) {
        Special special =
                switch (mode & S_IFMT) {
                    case S_IFIFO -> Special.FIFO;
                    case S_IFSOCK -> Special.SOCKET;
                    default -> Special.NONE;
                };
        long fileId = Hashes.mix(Hashes.mix(inode, birthNanos), device == rootDevice ? 0 : device);
        return new UnixAttributes(special, owner.uid(), owner.gid(), isDirectory() ? 1 : Math.max(1, links), fileId);
    }
}
