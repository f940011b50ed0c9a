package org.larderfs.model;

/** A name in a directory. */
public record DirectoryEntry(String name, Kind kind) {}
