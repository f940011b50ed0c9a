package org.larderfs.daemon.fuse;

/** A name in the directory that has this node id. */
record Name(long directory, String text) {}
