package org.larderfs.internal.origin;

import java.io.IOException;

/** Holds requests back while they would reach another origin than the one that the cache belongs to. */
public interface RequestGuard {
    RequestGuard NONE = () -> {};

    /** Runs before each attempt, on its thread and in its turn. The attempt fails if this does. */
    void beforeRequest() throws IOException;

    /** Hears that an attempt has found the origin unreachable. */
    default void unreachable() {}
}
