package org.larderfs.internal.writeback;

import java.io.IOException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.concurrent.atomic.AtomicLong;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;

/** Names the file that holds our version when the origin has somebody else's. */
public final class ConflictNames {
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmss.SSS'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

    private final OriginProbe origin;
    private final Clock clock;
    private final AtomicLong lastMillis = new AtomicLong();

    public ConflictNames(OriginProbe origin, Clock clock) {
        this.origin = origin;
        this.clock = clock;
    }

    /** No two calls give the same time. The name is shortened until the origin can store it. */
    public ObjectPath beside(ObjectPath path) {
        long millis = lastMillis.updateAndGet(last -> Math.max(last + 1, clock.epochMillis()));
        String suffix = ".conflict-" + TIME.format(Instant.ofEpochMilli(millis));
        ObjectPath directory = path.parent();
        String name = path.name();
        while (!Names.isShowable(name + suffix) || !isStorable(directory.child(name + suffix))) {
            if (name.length() > 2) {
                name = name.substring(0, name.offsetByCodePoints(name.length(), -1));
            } else if (!directory.isRoot()) {
                directory = directory.parent();
                name = path.name();
            } else {
                break;
            }
        }
        return directory.child(name + suffix);
    }

    private boolean isStorable(ObjectPath path) {
        try {
            origin.writable().requireStorable(path);
            return true;
        } catch (IOException e) {
            return false;
        }
    }
}
