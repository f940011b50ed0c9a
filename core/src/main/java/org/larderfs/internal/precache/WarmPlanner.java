package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;
import java.util.stream.Stream;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Manifest;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Turns a warm into a queued request: with all of its files, or not at all. */
final class WarmPlanner {
    private final RetryingOrigin remote;
    private final Tracking tracking;
    private final Tiers tiers;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final ContentFinder finder;
    private final ReservedSpace reserved;
    private final ChecksumStore verified;
    private final WarmRequestTable table;
    private final JobQueue queue;
    private final Predicate<ObjectPath> isLocal;
    private final AtomicLong lastNumber = new AtomicLong();

    WarmPlanner(
            RetryingOrigin remote,
            Tracking tracking,
            Tiers tiers,
            InodeCache inodes,
            Catalog catalog,
            ContentFinder finder,
            ReservedSpace reserved,
            ChecksumStore verified,
            WarmRequestTable table,
            JobQueue queue,
            Predicate<ObjectPath> isLocal) {
        this.remote = remote;
        this.tracking = tracking;
        this.tiers = tiers;
        this.inodes = inodes;
        this.catalog = catalog;
        this.finder = finder;
        this.reserved = reserved;
        this.verified = verified;
        this.table = table;
        this.queue = queue;
        this.isLocal = isLocal;
    }

    /** Holds what the stored requests held, and returns them to be queued. */
    List<WarmRequest> restore(Pins pins) throws IOException {
        List<WarmRequest> requests = table.restore((request, id, masterId) -> {
            try (CachedVersion content = catalog.reopen(id);
                    CachedVersion master = content == null ? null : catalog.reopen(masterId)) {
                if (content == null) {
                    return;
                }
                Stream.of(content, master).filter(Objects::nonNull).forEach(reserved::take);
                int position = request.add(memberOf(content, master == null ? WarmRequest.NONE : masterId));
                if (master == null
                        && verified.has(id, content.sizeBytes())
                        && (!request.terms().pin() || pins.has(id))) {
                    request.start(position);
                    request.end(null);
                }
            }
        });
        requests.forEach(request -> lastNumber.set(request.number()));
        return requests;
    }

    WarmRequest accept(WarmRequest.Terms terms, boolean force) throws IOException {
        Optional<WarmRequest> same = force ? Optional.empty() : queue.find(terms);
        if (same.isPresent()) {
            return same.get();
        }
        WarmRequest request = new WarmRequest(lastNumber.incrementAndGet(), terms, force);
        try {
            survey(request, force);
            finishReady(request);
        } catch (IOException | RuntimeException e) {
            reserved.release(request);
            throw e;
        }
        if (!request.hasEnded()) {
            table.save(request);
            if (terms.byUser()) {
                tracking.trySync();
            }
        }
        queue.add(request);
        return request;
    }

    private void survey(WarmRequest request, boolean force) throws IOException {
        SpaceCheck space = reserved.check();
        TreeWalk walk = new TreeWalk(remote, inodes, new TreeWalk.FileVisitor() {
            @Override
            public void file(ObjectPath path, Attributes attributes) {
                if (!isLocal.test(path) && agreesWithManifest(request, path, attributes)) {
                    add(request, space, new OriginRef(path, attributes), force);
                }
            }

            @Override
            public void unreadable(ObjectPath path, IOException cause) {
                request.skip(path + ": " + Failures.describe(cause));
            }
        });
        Set<ObjectPath> roots = new LinkedHashSet<>(request.terms().roots());
        for (ObjectPath root : roots) {
            if (hasAncestorIn(roots, root) || isLocal.test(root)) {
                continue;
            }
            if (force) {
                inodes.refresh(root);
            }
            walk.walk(root);
        }
        if (force && !remote.isReachable()) {
            throw new LarderException(
                    Reason.UNREACHABLE, "the origin is unreachable, so changes cannot be seen; try again later");
        }
        space.requireRoom(roots.size() == 1 ? roots.iterator().next().toString() : "this warm");
    }

    /** A file that is ready must be verified anew if the origin's list has come to state another checksum. */
    private boolean agreesWithManifest(WarmRequest request, ObjectPath path, Attributes attributes) {
        try {
            if (remote.origin() instanceof Manifest manifest) {
                manifest.statedChecksum(path, attributes)
                        .ifPresent(stated -> verified.renew(
                                finder.idOf(path, attributes),
                                attributes.sizeBytes(),
                                new Description(List.of(stated), Map.of())));
            }
            return true;
        } catch (LarderException e) {
            if (e.reason() != Reason.DAMAGED) {
                // The list is out of reach. What is cached stays ready, and a job for the rest meets the failure
                // itself.
                return true;
            }
            request.skip(path + ": " + Failures.describe(e));
            return false;
        }
    }

    private static boolean hasAncestorIn(Set<ObjectPath> roots, ObjectPath path) {
        return !path.isRoot() && (roots.contains(path.parent()) || hasAncestorIn(roots, path.parent()));
    }

    private void add(WarmRequest request, SpaceCheck space, OriginRef file, boolean force) {
        long sizeBytes = file.attributes().sizeBytes();
        List<Volume> places = tiers.placesFor(
                new Oracle.Subject(file.path(), sizeBytes, file.path().hashCode()));
        long known = finder.idOf(file.path(), file.attributes());
        if (places.isEmpty() && !verified.has(known, sizeBytes)) {
            request.skip("no volume takes " + file.path() + "; see the rules, and 'larder status'");
            return;
        }
        if (space.isHopeless()) {
            space.count(places, reserved.has(known) ? 0 : sizeBytes);
            return;
        }
        long masterId = WarmRequest.NONE;
        for (Catalog.KnownVersion old : force ? catalog.versionsOf(file.path()) : List.<Catalog.KnownVersion>of()) {
            if (masterId == WarmRequest.NONE
                    && !old.attributes().sameContent(file.attributes())
                    && verified.missingBytes(old.id(), old.attributes().sizeBytes()) == 0) {
                masterId = holdMaster(space, old.id());
            }
        }
        // The master is held first, or opening the new version would retire it.
        try (CachedVersion content = catalog.open(file.path(), file.attributes())) {
            space.hold(content);
            request.add(memberOf(content, masterId));
        }
    }

    private long holdMaster(SpaceCheck space, long id) {
        try (CachedVersion master = catalog.reopen(id)) {
            if (master == null) {
                return WarmRequest.NONE;
            }
            space.hold(master);
            return id;
        }
    }

    private WarmRequest.Member memberOf(CachedVersion content, long masterId) {
        return new WarmRequest.Member(
                content.id(), masterId, content.sizeBytes(), verified.missingBytes(content.id(), content.sizeBytes()));
    }

    /** Files that are ready do not wait behind other requests, unless the origin is to be asked about them. */
    private void finishReady(WarmRequest request) throws IOException {
        for (int position = 0; position < request.count(); position++) {
            WarmRequest.Member member = request.get(position);
            if (member.missingBytes() == 0 && verified.has(member.id(), member.sizeBytes())) {
                reserved.touch(member.id());
                if (!request.isForced()) {
                    queue.finishAtOnce(request, position);
                }
            }
        }
    }
}
