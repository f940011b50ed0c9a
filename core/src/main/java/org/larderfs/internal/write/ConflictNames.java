package org.larderfs.internal.write;

import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;

/** Names the file that holds our version when the origin has somebody else's. */
final class ConflictNames {
    private static final DateTimeFormatter TIME =
            DateTimeFormatter.ofPattern("yyyyMMdd'T'HHmmss.SSS'Z'", Locale.ROOT).withZone(ZoneOffset.UTC);

    private ConflictNames() {}

    static ObjectPath beside(ObjectPath path) {
        String suffix = ".conflict-" + TIME.format(Instant.now());
        String name = path.name();
        while (!Names.isShowable(name + suffix)) {
            name = name.substring(0, name.offsetByCodePoints(name.length(), -1));
        }
        return path.parent().child(name + suffix);
    }
}
