package org.larderfs.internal.read;

import org.larderfs.internal.content.CachedVersion;

/** Hears what programs read. It is called on their threads, for every hit too. */
@FunctionalInterface
public interface ReadListener {
    void read(CachedVersion content, long offset, long length);
}
