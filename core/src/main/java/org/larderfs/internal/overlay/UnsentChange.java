package org.larderfs.internal.overlay;

/**
 * Something that the origin has yet to learn. The components' names are the JSON fields of {@code larder unsent}.
 *
 * @param path below the origin's root, without a leading slash
 * @param change {@code new}, {@code changed}, {@code deleted}, {@code renamed}, or {@code parts} for the parts of a
 *     deleted file that have yet to be removed at the origin
 * @param open whether a program has the file open for writing
 * @param problem why the last attempt to send it failed; else empty
 */
public record UnsentChange(
        String path, String change, long sizeBytes, long mtimeNanos, int mode, boolean open, String problem) {
    static final String NEW = "new";
    static final String CHANGED = "changed";

    /** Whether there is a file to export. */
    public boolean hasContent() {
        return change.equals(NEW) || change.equals(CHANGED);
    }
}
