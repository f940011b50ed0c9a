package org.larderfs.model;

/**
 * What is known of a file, directory or link.
 *
 * @param mtimeNanos since the epoch; 0 where the origin gives none
 * @param mode permission bits with the sticky bit and a directory's setgid bit, or {@link #NO_MODE} where the origin has none
 * @param linkTarget empty unless this is a link
 */
public record Attributes(
        Kind kind, long sizeBytes, long mtimeNanos, int mode, Version version, String linkTarget, UnixAttributes unix) {
    public static final int NO_MODE = -1;

    public Attributes {
        if (sizeBytes < 0) {
            throw new IllegalArgumentException("negative size " + sizeBytes);
        }
    }

    public Attributes(Kind kind, long sizeBytes, long mtimeNanos, int mode, Version version, String linkTarget) {
        this(kind, sizeBytes, mtimeNanos, mode, version, linkTarget, UnixAttributes.NONE);
    }

    public static Attributes file(long sizeBytes, long mtimeNanos, Version version) {
        return new Attributes(Kind.FILE, sizeBytes, mtimeNanos, NO_MODE, version, "");
    }

    public static Attributes directory(long mtimeNanos) {
        return new Attributes(Kind.DIRECTORY, 0, mtimeNanos, NO_MODE, Version.NONE, "");
    }

    public Attributes withVersion(Version other) {
        return new Attributes(kind, sizeBytes, mtimeNanos, mode, other, linkTarget, unix);
    }

    public Attributes withUnix(UnixAttributes other) {
        return new Attributes(kind, sizeBytes, mtimeNanos, mode, version, linkTarget, other);
    }

    /** Whether the origin's validators are the same, provisional or not. */
    public boolean matches(Attributes other) {
        return kind == other.kind
                && sizeBytes == other.sizeBytes
                && version.tag().equals(other.version.tag());
    }

    /** Whether bytes cached for one may be served for the other. */
    public boolean sameContent(Attributes other) {
        return matches(other) && version.provisional() == other.version.provisional();
    }
}
