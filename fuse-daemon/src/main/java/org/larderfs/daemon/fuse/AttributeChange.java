package org.larderfs.daemon.fuse;

import java.util.OptionalInt;
import java.util.OptionalLong;

/** What a program sets of a node's attributes. Access times are not kept. */
record AttributeChange(
        OptionalLong sizeBytes, OptionalInt mode, OptionalInt uid, OptionalInt gid, OptionalLong mtimeNanos) {
    /** Whether there is anything for the cache to store. */
    boolean isStored() {
        return sizeBytes.isPresent() || mode.isPresent() || mtimeNanos.isPresent();
    }
}
