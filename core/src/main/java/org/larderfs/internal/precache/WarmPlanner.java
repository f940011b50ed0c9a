package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Turns requests into queued orders: all of a request's files, or none. */
final class WarmPlanner implements AutoCloseable {
    private static final int LOOKUP_THREADS = 24;
    private static final int LOOKUPS_QUEUED_MAX = 1 << 14;

    private final Caches caches;
    private final Catalog catalog;
    private final Books books;
    private final JobRunner stages;
    private final AtomicLong lastNumber = new AtomicLong();
    private final ThreadPoolExecutor lookups = Pools.bounded("warm-lookup", LOOKUP_THREADS, LOOKUPS_QUEUED_MAX);

    WarmPlanner(Caches caches, Books books, JobRunner stages) {
        this.caches = caches;
        this.catalog = caches.catalog();
        this.books = books;
        this.stages = stages;
    }

    /** Holds what the stored orders held, and returns them to be queued. */
    List<WarmRequest> restore() throws IOException {
        List<WarmRequest> orders = books.orders.restore((order, id, masterId) -> {
            try (CachedVersion content = catalog.reopen(id);
                    CachedVersion master = content == null ? null : catalog.reopen(masterId)) {
                if (content == null) {
                    return;
                }
                Stream.of(content, master).filter(Objects::nonNull).forEach(books.holds::take);
                int place = order.add(itemOf(content, master == null ? WarmRequest.NONE : masterId));
                if (master == null
                        && books.seals.has(id, content.sizeBytes())
                        && (!order.terms.pin() || books.pins.has(id))) {
                    order.start(place);
                    order.end(null);
                }
            }
        });
        orders.forEach(order -> lastNumber.set(order.number));
        return orders;
    }

    WarmRequest accept(WarmRequest.Terms terms, boolean force) throws IOException {
        Optional<WarmRequest> same = force ? Optional.empty() : stages.queue.find(terms);
        if (same.isPresent()) {
            return same.get();
        }
        WarmRequest order = new WarmRequest(lastNumber.incrementAndGet(), terms);
        try {
            survey(order, force);
            finishReady(order);
        } catch (IOException | RuntimeException e) {
            books.release(order);
            throw e;
        }
        if (!order.hasEnded()) {
            books.orders.save(order);
            if (terms.byUser()) {
                books.sync();
            }
        }
        stages.queue.add(order);
        return order;
    }

    private void survey(WarmRequest order, boolean force) throws IOException {
        SpaceCheck reservation = books.reservation();
        TreeWalk walk = new TreeWalk(caches, lookups, new TreeWalk.Visitor() {
            @Override
            public void file(ObjectPath path, Attributes attributes) {
                if (!books.isLocal.test(path)) {
                    add(order, reservation, new OriginRef(path, attributes), force);
                }
            }

            @Override
            public void unreadable(ObjectPath path, IOException cause) {
                skip(order, path + ": " + Failures.describe(cause));
            }
        });
        Set<ObjectPath> roots = new LinkedHashSet<>(order.terms.roots());
        for (ObjectPath root : roots) {
            if (hasAncestorIn(roots, root) || books.isLocal.test(root)) {
                continue;
            }
            if (force) {
                caches.inodes().refresh(root);
            }
            walk.walk(root);
        }
        if (force && !caches.remote().isReachable()) {
            throw new LarderException(
                    Reason.UNREACHABLE, "the origin is unreachable, so changes cannot be seen; try again later");
        }
        reservation.requireRoom(roots.size() == 1 ? roots.iterator().next().toString() : "this warm");
    }

    private static boolean hasAncestorIn(Set<ObjectPath> roots, ObjectPath path) {
        return !path.isRoot() && (roots.contains(path.parent()) || hasAncestorIn(roots, path.parent()));
    }

    private void add(WarmRequest order, SpaceCheck reservation, OriginRef file, boolean force) {
        long sizeBytes = file.attributes().sizeBytes();
        List<Volume> places = caches.tiers()
                .placesFor(
                        new Oracle.Subject(file.path(), sizeBytes, file.path().hashCode()));
        long known = books.idOf(file.path(), file.attributes());
        if (places.isEmpty() && !books.seals.has(known, sizeBytes)) {
            skip(order, "no volume takes " + file.path() + "; see the rules, and 'larder status'");
            return;
        }
        if (reservation.isHopeless()) {
            reservation.count(places, books.holds.has(known) ? 0 : sizeBytes);
            return;
        }
        long masterId = WarmRequest.NONE;
        for (Catalog.KnownVersion old : force ? catalog.versionsOf(file.path()) : List.<Catalog.KnownVersion>of()) {
            if (masterId == WarmRequest.NONE
                    && !old.attributes().sameContent(file.attributes())
                    && books.seals.missingBytes(old.id(), old.attributes().sizeBytes()) == 0) {
                masterId = holdMaster(reservation, old.id());
            }
        }
        // The master is held first, or opening the new version would retire it.
        try (CachedVersion content = catalog.open(file.path(), file.attributes())) {
            reservation.hold(content);
            order.add(itemOf(content, masterId));
        }
    }

    private long holdMaster(SpaceCheck reservation, long id) {
        try (CachedVersion master = catalog.reopen(id)) {
            if (master == null) {
                return WarmRequest.NONE;
            }
            reservation.hold(master);
            return id;
        }
    }

    private static void skip(WarmRequest order, String why) {
        order.files++;
        order.end(why);
    }

    private WarmRequest.Item itemOf(CachedVersion content, long masterId) {
        return new WarmRequest.Item(
                content.id(),
                masterId,
                content.sizeBytes(),
                books.seals.missingBytes(content.id(), content.sizeBytes()));
    }

    /** Files that are ready do not wait behind other orders. Asking for them again counts as a use. */
    private void finishReady(WarmRequest order) throws IOException {
        for (int place = 0; place < order.count(); place++) {
            WarmRequest.Item item = order.get(place);
            if (item.missingBytes() == 0
                    && books.seals.has(item.id(), item.sizeBytes())
                    && stages.finish(new Job(order, place))) {
                order.start(place);
                order.end(null);
                try (CachedVersion content = catalog.reopen(item.id())) {
                    caches.blocks().touchAll(Objects.requireNonNull(content));
                }
            }
        }
    }

    @Override
    public void close() {
        Pools.stop(lookups);
    }
}
