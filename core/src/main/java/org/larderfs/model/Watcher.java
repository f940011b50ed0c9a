package org.larderfs.model;

import java.io.IOException;

/** Follows a long call, on the caller's thread. Throwing ends the call. */
@FunctionalInterface
public interface Watcher<T> {
    void report(T progress) throws IOException;
}
