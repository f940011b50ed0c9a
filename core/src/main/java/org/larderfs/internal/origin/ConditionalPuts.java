package org.larderfs.internal.origin;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** An origin whose uploads carry a condition that the server may honour or ignore. This is the way to find out which. */
public interface ConditionalPuts {
    /**
     * Sends a small file as {@link WritableOrigin#put} does, but without looking at the target first, so that only the
     * server can stop it. Use it on no file but your own.
     *
     * @return false if the server refused because of the condition
     */
    boolean putUnchecked(ObjectPath path, @Nullable Attributes replaces, WritableOrigin.Payload payload)
            throws IOException;
}
