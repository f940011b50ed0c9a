package org.larderfs.model;

/** What a directory entry is. */
public enum Kind {
    FILE,
    DIRECTORY,
    SYMLINK
}
