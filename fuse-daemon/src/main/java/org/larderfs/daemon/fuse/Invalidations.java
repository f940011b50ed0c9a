package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.internal.overlay.NameListener;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * Tells the kernel when an answer has stopped holding before its time, and keeps the number of its nodes bounded. The
 * kernel takes a directory's lock to hear of a name, and a request that we are answering may hold that lock. So this
 * happens in {@link #step}, and never on a worker. No promise depends on it: every answer also expires with the TTL.
 */
final class Invalidations implements NameListener {
    private static final int QUEUED_MAX = 50_000;
    private static final long IDLE_MILLIS = 250;
    private static final long BUSY_MILLIS = 10;
    private static final long URGENT_AFTER_NANOS = TimeUnit.MILLISECONDS.toNanos(200);
    private static final Duration REFRESH_PATIENCE = Duration.ofSeconds(35);

    /** A name is to expire if {@code needed} still holds when its directory is quiet. */
    private record Expiry(long sinceNanos, BooleanSupplier needed) {}

    private final MountSupport support;
    private final NodeTable table;
    private final AbsentNames absent;
    private final KernelListings listings;
    private final KernelCaches kernel;
    private final Clock clock;
    private final int nodesMax;

    @GuardedBy("this")
    private final Set<String> changedPaths = new LinkedHashSet<>();

    @GuardedBy("this")
    private final Map<Name, Expiry> staleNames = new LinkedHashMap<>();

    @GuardedBy("this")
    private final Set<Long> staleFiles = new LinkedHashSet<>();

    private long tidiedNanos;

    Invalidations(
            MountSupport support,
            NodeTable table,
            AbsentNames absent,
            KernelListings listings,
            KernelCaches kernel,
            int nodesMax) {
        this.support = support;
        this.table = table;
        this.absent = absent;
        this.listings = listings;
        this.kernel = kernel;
        this.clock = support.clock();
        this.nodesMax = nodesMax;
        this.tidiedNanos = clock.nanos();
    }

    /** The cache has learned something about a path, which the kernel may or may not know already. */
    synchronized void changed(String path) {
        if (changedPaths.size() < QUEUED_MAX) {
            changedPaths.add(path);
        }
    }

    @Override
    public void displaced(ObjectPath from, @Nullable ObjectPath to) {
        Node node = table.at(from.text());
        if (node != null) {
            node.displace();
            table.namesOf(node.id()).forEach(this::expireLater);
        }
        changed(from.text());
        if (to != null) {
            changed(to.text());
        }
    }

    /** The kernel's pages have gaps. Each would cost a reader a round trip, where a stream is fetched ahead. */
    @Override
    public void sentInParts(ObjectPath path) {
        Node node = table.at(path.text());
        if (node != null) {
            contentChanged(node.id());
        }
    }

    @Override
    public void sent(ObjectPath path, Attributes shownBefore, Attributes shownNow) {
        Node twin = table.ofFile(shownBefore.unix());
        Node node = twin != null ? twin : table.at(path.text());
        if (twin != null || shownBefore.unix().isLinked()) {
            Node premature = table.ofFile(shownNow.unix());
            if (premature != null && premature != twin) {
                // A name was looked up during the upload, and taken for another file.
                outdated(premature);
            }
            table.reidentify(shownBefore.unix(), shownNow.unix());
        }
        if (node != null) {
            node.uploaded(shownBefore, shownNow);
            if (shownBefore.mtimeNanos() != shownNow.mtimeNanos()
                    || shownBefore.mode() != shownNow.mode()
                    || shownBefore.unix().links() != shownNow.unix().links()) {
                kernel.dropAttributes(node.id());
            }
        }
    }

    /** One name of a file has got a newer node. Those that the old one still has should follow. */
    void outdated(Node node) {
        table.namesOf(node.id()).forEach(this::expireLater);
    }

    /** A name has changed without the kernel's knowledge. */
    void nameChanged(Name name) {
        listings.drop(name.directory());
        kernel.dropAttributes(name.directory());
        expireLater(name);
    }

    /** A node has been written to without the kernel's knowledge. */
    synchronized void contentChanged(long nodeId) {
        kernel.dropAttributes(nodeId);
        staleFiles.add(nodeId);
    }

    private void expireLater(Name name) {
        expireLater(name, new Expiry(clock.nanos(), () -> true));
    }

    /** The cache also reports the kernel's own changes. Once the table has caught up with one, the kernel knows too. */
    private void expireUnlessReplaced(Name name, @Nullable Node node) {
        expireLater(name, new Expiry(clock.nanos(), () -> table.at(name) == node));
    }

    private synchronized void expireLater(Name name, Expiry expiry) {
        Expiry earlier = staleNames.get(name);
        if (earlier != null) {
            staleNames.put(name, new Expiry(earlier.sinceNanos(), () -> true));
        } else if (staleNames.size() < QUEUED_MAX) {
            staleNames.put(name, expiry);
        }
    }

    /** Returns the milliseconds until the next step. */
    long step() throws IOException {
        List<String> paths;
        List<Long> files;
        synchronized (this) {
            paths = List.copyOf(changedPaths);
            files = List.copyOf(staleFiles);
            changedPaths.clear();
            staleFiles.clear();
        }
        for (String path : paths) {
            review(ObjectPath.of(path));
        }
        files.forEach(kernel::dropPages);
        listings.takeExpired().forEach(kernel::dropPages);
        if (clock.nanos() - tidiedNanos >= TimeUnit.MILLISECONDS.toNanos(IDLE_MILLIS)) {
            tidiedNanos = clock.nanos();
            absent.dropExpired();
            shedNodes();
        }
        return expireQueued() ? IDLE_MILLIS : BUSY_MILLIS;
    }

    /** Returns whether none is left. */
    private boolean expireQueued() {
        Map<Name, Expiry> due;
        synchronized (this) {
            due = new LinkedHashMap<>(staleNames);
            staleNames.clear();
        }
        due.entrySet()
                .removeIf(name -> !name.getValue().needed().getAsBoolean()
                        || kernel.expireName(
                                name.getKey(), clock.nanos() - name.getValue().sinceNanos() > URGENT_AFTER_NANOS));
        synchronized (this) {
            due.forEach(this::expireLater);
            return staleNames.isEmpty();
        }
    }

    private void review(ObjectPath path) {
        Node directory = table.at(path.parent().text());
        if (directory == null) {
            return;
        }
        if (path.isRoot()) {
            kernel.dropAttributes(directory.id());
            return;
        }
        Name name = new Name(directory.id(), path.name());
        Believed<Attributes> now = support.peek(path.text());
        listings.check(name, now != null);
        Node node = table.at(name);
        if (node == null) {
            if (now != null && absent.remove(name)) {
                expireUnlessReplaced(name, node);
            }
        } else if (now == null || !now.value().equals(node.attributes())) {
            kernel.dropAttributes(node.id());
            if (canExpire(node)) {
                expireUnlessReplaced(name, node);
            }
        }
    }

    /** A directory whose attributes are gone is asked about when a path passes it, which does nearly as well. */
    private boolean canExpire(Node node) {
        return !node.isDirectory() || kernel.expiresGently();
    }

    /** Returns once the kernel would ask again about everything at and below a path. Its pages of files stay. */
    void refresh(ObjectPath tree) throws IOException {
        Set<Name> names = new LinkedHashSet<>();
        Node parent = table.at(tree.parent().text());
        if (parent != null && !tree.isRoot()) {
            listings.drop(parent.id());
            names.add(new Name(parent.id(), tree.name()));
        }
        Node top = table.at(tree.text());
        List<Node> nodes = top == null ? List.of() : table.tree(top);
        for (Node node : nodes) {
            listings.drop(node.id());
            kernel.dropAttributes(node.id());
            if (canExpire(node)) {
                names.addAll(table.namesOf(node.id()));
            } else {
                table.namesOf(node.id()).forEach(names::remove);
            }
        }
        names.addAll(absent.in(nodes.stream().map(Node::id).collect(Collectors.toCollection(HashSet::new))));
        listings.takeExpired().forEach(kernel::dropPages);
        long startNanos = clock.nanos();
        boolean done = Waits.until(clock, REFRESH_PATIENCE, () -> {
            names.removeIf(name -> kernel.expireName(name, clock.nanos() - startNanos > URGENT_AFTER_NANOS));
            return names.isEmpty();
        });
        if (!done) {
            names.forEach(this::expireLater);
            throw new IOException("programs in " + tree + " are waiting for the origin; the refresh ends when they do");
        }
    }

    void dropPages(ObjectPath tree) {
        Node top = table.at(tree.text());
        for (Node node : top == null ? List.<Node>of() : table.tree(top)) {
            if (node.mayHavePages()) {
                kernel.dropPages(node.id());
            }
        }
    }

    /**
     * Left alone, the kernel keeps nodes until the machine is short of memory. Dropping a directory's name breaks {@code
     * getcwd} for whoever is in it, so that is kept for when gentler means have left twice the limit.
     */
    private void shedNodes() {
        if (table.size() <= nodesMax) {
            return;
        }
        List<Node> dropped = new ArrayList<>(table.surplus(nodesMax));
        boolean pruned = kernel.prune(dropped);
        if (table.size() <= 2 * nodesMax) {
            dropped.removeIf(node -> pruned || node.isDirectory());
        } else if (pruned) {
            dropped.removeIf(node -> !node.isDirectory());
        }
        dropped.forEach(node -> table.namesOf(node.id()).forEach(kernel::dropName));
    }
}
