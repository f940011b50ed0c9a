package org.larderfs.model;

/**
 * What a Unix file system knows of a file beyond its kind, size, mtime and mode. A directory origin gives these, and a
 * writable mount keeps some of them for other origins.
 *
 * @param uid {@link #NO_ID} where the file has no owner of its own; likewise {@code gid}
 * @param links how many names a file has; always 1 for a directory
 * @param fileId equal for all names of one file, until its content is replaced; 0 where the origin has no such number
 */
public record UnixAttributes(Special special, int uid, int gid, int links, long fileId) {
    public static final int NO_ID = -1;

    /** For an origin that knows none of this. */
    public static final UnixAttributes NONE = new UnixAttributes(Special.NONE, NO_ID, NO_ID, 1, 0);

    /** A special file has no content, and counts as an empty {@link Kind#FILE}. */
    public enum Special {
        NONE,
        FIFO,
        SOCKET
    }

    public boolean isSpecial() {
        return special != Special.NONE;
    }

    /** Whether the file has other names, which are hard links. */
    public boolean isLinked() {
        return links > 1 && fileId != 0;
    }
}
