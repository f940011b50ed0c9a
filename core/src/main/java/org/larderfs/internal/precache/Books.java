package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The precache's records and accounts, which all its parts share. */
final class Books {
    private static final Logger log = LoggerFactory.getLogger(Books.class);

    final ReservedSpace holds;
    final Pins pins;
    final ChecksumStore seals;
    final WarmRequestTable orders;
    final Rates rates;
    final Predicate<ObjectPath> isLocal;

    private final Caches caches;
    private final Duration minAge;

    Books(Caches caches, Duration minAge, Predicate<ObjectPath> isLocal) {
        this.isLocal = isLocal;
        this.caches = caches;
        this.minAge = minAge;
        this.holds = new ReservedSpace(caches);
        this.pins = new Pins(caches, holds);
        this.seals = new ChecksumStore(caches);
        this.orders = new WarmRequestTable(caches.tracking());
        this.rates = new Rates(caches.tracking());
    }

    SpaceCheck reservation() {
        return new SpaceCheck(holds, caches.tiers().volumes(), minAge);
    }

    void release(WarmRequest order) {
        for (int place = 0; place < order.count(); place++) {
            release(order.get(place));
        }
    }

    void release(WarmRequest.Item item) {
        LongStream.of(item.id(), item.masterId())
                .filter(id -> id != WarmRequest.NONE)
                .forEach(holds::release);
    }

    /** The content of a version; {@link WarmRequest#NONE} if nothing of it is cached or held. */
    long idOf(ObjectPath path, Attributes version) {
        return caches.catalog().versionsOf(path).stream()
                .filter(entry -> entry.attributes().sameContent(version))
                .mapToLong(Catalog.KnownVersion::id)
                .findFirst()
                .orElse(WarmRequest.NONE);
    }

    boolean isPinned(ObjectPath path) {
        return caches.catalog().versionsOf(path).stream().anyMatch(entry -> pins.has(entry.id()));
    }

    /** The contents of a file, or of all files below a directory. */
    Map<Long, ObjectPath> contentsWithin(ObjectPath tree) throws IOException {
        Map<Long, ObjectPath> found = new HashMap<>();
        caches.catalog().versionsOf(tree).forEach(entry -> found.put(entry.id(), tree));
        Attributes known = caches.inodes().lastKnown(tree);
        if (known == null || known.kind() == Kind.DIRECTORY) {
            sync();
            caches.tracking().scan(Table.CONTENTS, (key, value) -> {
                ObjectPath path = value.getPath();
                if (path.isWithin(tree)) {
                    found.put(key.getLong(), path);
                }
            });
        }
        return found;
    }

    /** Tracking data that cannot be written has been reported, and is no reason to stop caching. */
    void sync() {
        try {
            caches.tracking().sync();
        } catch (IOException e) {
            log.debug("Not committed: {}", Failures.describe(e));
        }
    }
}
