package org.larderfs.internal.volume;

/** Which of the {@link EvictionPolicy}'s queues a resident is in. */
enum Standing {
    /** In none: the row is not in use. */
    ABSENT,
    /** Fetched on a guess, and not read yet. */
    GUESSED,
    /** Used once. */
    PROBATION,
    /** Used again, and worth keeping. */
    ESTABLISHED,
    /** The first to go: it is used no more often than what it would displace. */
    SURPLUS
}
