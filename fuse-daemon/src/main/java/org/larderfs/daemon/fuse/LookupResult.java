package org.larderfs.daemon.fuse;

/** The answer to a lookup. */
sealed interface LookupResult permits NodeStatus, LookupResult.Absent {
    /** There is no such name, which the kernel may believe for so long. */
    record Absent(long validNanos) implements LookupResult {}
}
