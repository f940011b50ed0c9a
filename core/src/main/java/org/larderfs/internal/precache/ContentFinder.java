package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Finds cached contents by path. */
public final class ContentFinder {
    private final Catalog catalog;
    private final InodeCache inodes;
    private final Tracking tracking;

    ContentFinder(Catalog catalog, InodeCache inodes, Tracking tracking) {
        this.catalog = catalog;
        this.inodes = inodes;
        this.tracking = tracking;
    }

    /** The content of a version. If nothing of it is cached or reserved, an id that no content has. */
    public long idOf(ObjectPath path, Attributes version) {
        for (Catalog.KnownVersion known : catalog.versionsOf(path)) {
            if (known.attributes().sameContent(version)) {
                return known.id();
            }
        }
        return WarmRequest.NONE;
    }

    /** The contents of a file, or of all files below a directory. */
    public Map<Long, ObjectPath> contentsWithin(ObjectPath tree) throws IOException {
        Map<Long, ObjectPath> found = new HashMap<>();
        catalog.versionsOf(tree).forEach(version -> found.put(version.id(), tree));
        Attributes known = inodes.lastKnown(tree);
        if (known == null || known.kind() == Kind.DIRECTORY) {
            tracking.trySync();
            tracking.scan(Table.CONTENTS, (key, value) -> {
                ObjectPath path = value.getPath();
                if (path.isWithin(tree)) {
                    found.put(key.getLong(), path);
                }
            });
        }
        return found;
    }
}
