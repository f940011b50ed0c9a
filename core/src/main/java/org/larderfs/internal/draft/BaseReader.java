package org.larderfs.internal.draft;

import java.io.IOException;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.read.Descriptor;

/** Gives a descriptor of a draft's base. The descriptor stays the giver's, who keeps it open between calls. */
@FunctionalInterface
public interface BaseReader {
    Descriptor of(CachedVersion base) throws IOException;
}
