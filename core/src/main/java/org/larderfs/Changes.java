package org.larderfs;

import java.io.IOException;

/**
 * Changes to the tree of a writable {@link Larder}. Thread-safe. Not to be implemented: methods will be added.
 *
 * <p>Modes are permission bits. Changes of names that the origin has are made there before the call returns.
 */
public interface Changes {
    /** Creates a file. Fails as {@code EXISTS} if the name is taken. */
    WritableFile create(String path, int mode) throws IOException;

    /** Opens an existing file for reading and writing. */
    WritableFile open(String path) throws IOException;

    /** Deletes a file or link. Its open descriptors go on working. */
    void delete(String path) throws IOException;

    void makeDirectory(String path, int mode) throws IOException;

    void removeDirectory(String path) throws IOException;

    /** Fails as {@code UNSUPPORTED} where the origin has no links. */
    void makeSymlink(String path, String target) throws IOException;

    /** Replaces a file or an empty directory at {@code to}. {@code UNSUPPORTED} means: copy and delete instead. */
    void rename(String from, String to) throws IOException;

    void setTime(String path, long mtimeNanos) throws IOException;

    void setMode(String path, int mode) throws IOException;
}
