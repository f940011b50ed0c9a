package org.larderfs.internal.shared;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** Where shared entries lie. Each call is one attempt, and may hang. Thread-safe. */
public interface SharedStore extends AutoCloseable {
    /** For messages. */
    String url();

    /** A part of an entry, which is shorter if the entry ends first. Null if there is no such entry. */
    byte @Nullable [] get(String name, int offset, int length) throws IOException;

    /** Stores an entry whole or not at all, in place of any other of that name. */
    void put(String name, byte[] bytes) throws IOException;

    @Override
    void close();
}
