package org.larderfs.internal.origin;

import java.util.List;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.util.Glob;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * The files that the user has declared to do nothing but grow at the origin. Each size that is seen of one is a version
 * like any other. But the bytes of a version can be read from a longer one, a longer one inherits the cached blocks, and
 * open descriptors move on to it.
 */
public final class AppendOnly {
    public static final AppendOnly NOTHING = new AppendOnly(List.of());

    /** The longest that the size of such a file is believed, whatever the TTL. */
    public static final long BELIEVED_NANOS = TimeUnit.SECONDS.toNanos(1);

    /** Starts the tag of a version that the origin is known not to have, whatever its validators say. */
    public static final String SUPERSEDED = "superseded:";

    private final List<Glob> globs;

    public AppendOnly(List<String> globs) {
        this.globs = globs.stream().map(Glob::new).toList();
    }

    /** Whether a longer file at the path can stand in for this version. */
    public boolean covers(ObjectPath path, Attributes version) {
        return covers(path) && !version.version().tag().startsWith(SUPERSEDED);
    }

    public boolean covers(ObjectPath path) {
        return !globs.isEmpty() && globs.stream().anyMatch(glob -> glob.matches(path));
    }
}
