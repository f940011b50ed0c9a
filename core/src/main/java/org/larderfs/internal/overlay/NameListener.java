package org.larderfs.internal.overlay;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Hears of what happens to files behind the backs of programs. It must not call back into the cache, or wait. */
public interface NameListener {
    /**
     * What programs knew as {@code from} is now at {@code to}, or nowhere if that is null. The causes are a conflict, a
     * rename that ended after its call had failed, and changes that were discarded. Another file may be at the old path.
     */
    void displaced(ObjectPath from, @Nullable ObjectPath to);

    /** An upload has left the bytes at a path as they were, but stat is about to show them as another version or file id. */
    void sent(ObjectPath path, Attributes shownBefore, Attributes shownNow);

    /** A file has been uploaded of which the cache holds only the end, because its start went out in parts. */
    void sentInParts(ObjectPath path);
}
