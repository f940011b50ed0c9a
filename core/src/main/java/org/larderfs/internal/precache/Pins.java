package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** The pinned contents. A pin is on one version, the master, and moves on only when the next is ready. */
public final class Pins {
    private final Tracking tracking;
    private final Catalog catalog;
    private final InodeCache inodes;
    private final ReservedSpace reserved;
    private final Set<Long> pinned = ConcurrentHashMap.newKeySet();

    Pins(Tracking tracking, Catalog catalog, InodeCache inodes, ReservedSpace reserved) {
        this.tracking = tracking;
        this.catalog = catalog;
        this.inodes = inodes;
        this.reserved = reserved;
    }

    void restore() throws IOException {
        tracking.scan(Table.PINS, (key, value) -> {
            long id = key.getLong();
            try (CachedVersion content = catalog.reopen(id)) {
                if (content == null) {
                    tracking.delete(Table.PINS.key(id));
                } else {
                    reserved.take(content);
                    pinned.add(id);
                }
            }
        });
    }

    /**
     * Applies the batch that makes a content ready. In the same transaction the content takes over the pin of an older
     * version, whose data then goes.
     */
    synchronized void switchOver(CachedVersion content, boolean pin, Batch batch) {
        OriginRef label = content.originRef();
        List<Long> masters = catalog.versionsOf(label.path()).stream()
                .map(Catalog.KnownVersion::id)
                .filter(id -> !id.equals(content.id()) && has(id))
                .toList();
        Attributes latest = inodes.lastKnown(label.path());
        if (!masters.isEmpty() && (latest == null || !latest.sameContent(label.attributes()))) {
            tracking.apply(batch);
            return;
        }
        if ((pin || !masters.isEmpty()) && pinned.add(content.id())) {
            reserved.take(content);
            batch.put(Table.PINS.key(content.id()), new Encoder());
        }
        masters.forEach(id -> batch.delete(Table.PINS.key(id)));
        tracking.apply(batch);
        for (long id : masters) {
            pinned.remove(id);
            reserved.release(id);
            catalog.retire(id);
        }
    }

    synchronized void remove(long id) {
        if (pinned.remove(id)) {
            tracking.delete(Table.PINS.key(id));
            reserved.release(id);
        }
    }

    /** Whether any version of a path is pinned. */
    public boolean hasAnyVersion(ObjectPath path) {
        return catalog.versionsOf(path).stream().anyMatch(version -> has(version.id()));
    }

    public boolean has(long id) {
        return pinned.contains(id);
    }

    /** A live view. */
    Set<Long> ids() {
        return Collections.unmodifiableSet(pinned);
    }
}
