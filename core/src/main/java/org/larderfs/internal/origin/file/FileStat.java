package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Version;

/** The result of one {@code lstat}. */
record FileStat(Path file, int mode, long inode, long sizeBytes, long mtimeNanos, long ctimeNanos, long seenNanos) {
    private static final int TYPE_MASK = 0170000;
    private static final int PERMISSION_MASK = 0777;
    private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
    /** The kernel stamps files from a clock that ticks at least every 10 ms. */
    private static final long TICK_NANOS = TimeUnit.MILLISECONDS.toNanos(12);

    static FileStat of(Path file) throws IOException {
        long seenNanos = TimeUnit.MILLISECONDS.toNanos(System.currentTimeMillis());
        Map<String, Object> values =
                Files.readAttributes(file, "unix:mode,ino,size,lastModifiedTime,ctime", LinkOption.NOFOLLOW_LINKS);
        return new FileStat(
                file,
                (Integer) field(values, "mode"),
                (Long) field(values, "ino"),
                (Long) field(values, "size"),
                ((FileTime) field(values, "lastModifiedTime")).to(TimeUnit.NANOSECONDS),
                ((FileTime) field(values, "ctime")).to(TimeUnit.NANOSECONDS),
                seenNanos);
    }

    static @Nullable FileStat ifExists(Path file) throws IOException {
        try {
            return of(file);
        } catch (NoSuchFileException e) {
            return null;
        }
    }

    /** Null for FIFOs, sockets and devices, which Larder neither shows nor opens. */
    @Nullable
    Kind kind() {
        return switch (mode & TYPE_MASK) {
            case 0100000 -> Kind.FILE;
            case 0040000 -> Kind.DIRECTORY;
            case 0120000 -> Kind.SYMLINK;
            default -> null;
        };
    }

    Attributes attributes() throws IOException {
        Kind kind = kind();
        if (kind == null) {
            throw new NoSuchFileException(file.toString());
        }
        int permissions = mode & PERMISSION_MASK;
        return switch (kind) {
            case FILE -> new Attributes(kind, sizeBytes, mtimeNanos, permissions, version(), "");
            case DIRECTORY -> new Attributes(kind, 0, mtimeNanos, permissions, Version.NONE, "");
            case SYMLINK -> {
                String target = RawPaths.toText(Files.readSymbolicLink(file));
                yield new Attributes(kind, Names.toBytes(target).length, mtimeNanos, permissions, Version.NONE, target);
            }
        };
    }

    boolean matches(Attributes expected) throws IOException {
        return kind() == expected.kind() && attributes().matches(expected);
    }

    /**
     * The attributes at {@code target} after this process moved or touched this file. If another writer came between,
     * they are the earlier ones, which no later stat matches: our bytes must not be labelled with their version.
     */
    Attributes afterOwnChange(Path target, long newMtimeNanos) throws IOException {
        FileStat now = of(target);
        boolean ours = now.inode == inode
                && now.sizeBytes == sizeBytes
                // A file system rounds times to its own unit, two seconds at worst.
                && (newMtimeNanos == mtimeNanos
                        ? now.mtimeNanos == mtimeNanos
                        : Math.abs(now.mtimeNanos - newMtimeNanos) <= 2 * SECOND_NANOS);
        Attributes result = (ours || kind() != Kind.FILE ? now : this).attributes();
        return result.withVersion(result.version().settled());
    }

    /** What is left of a version is inode, size and mtime, which links, renames and changes of mode leave alone. */
    static String withoutCtime(Version version) {
        return version.tag().substring(0, version.tag().lastIndexOf(':') + 1);
    }

    private Version version() {
        boolean wholeSeconds = ctimeNanos % SECOND_NANOS == 0;
        long tickNanos = wholeSeconds ? SECOND_NANOS + TICK_NANOS : TICK_NANOS;
        return new Version(
                "file:" + inode + ":" + sizeBytes + ":" + mtimeNanos + ":" + ctimeNanos,
                Math.abs(seenNanos - ctimeNanos) < tickNanos);
    }

    private static Object field(Map<String, Object> values, String name) {
        return Objects.requireNonNull(values.get(name));
    }
}
