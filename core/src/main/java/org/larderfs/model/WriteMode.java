package org.larderfs.model;

/** Whether files can be written, and what closing or syncing one promises. */
public enum WriteMode {
    READ_ONLY,
    /** The data is durable in the cache, and is uploaded after the write delay. */
    BACK,
    /** The origin has the data. */
    THROUGH
}
