package org.larderfs.daemon.fuse;

import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;

/** Turns the cache's answers into nodes, and decides for how long the kernel may keep them. */
final class Entries {
    /** Spares the origin's timeouts in an outage, and stays within the second that is promised on top of the TTL. */
    private static final long VALID_NANOS_MIN = TimeUnit.MILLISECONDS.toNanos(900);

    /** Stands for ever, and can be added to a clock's reading. */
    private static final long VALID_NANOS_MAX = TimeUnit.DAYS.toNanos(365);

    private final NodeTable table;
    private final AbsentNames absent;
    private final KernelListings listings;
    private final Invalidations invalidations;
    private final Clock clock;
    private final boolean alwaysValidate;
    private final AtomicLong refreshes = new AtomicLong();

    Entries(
            NodeTable table,
            AbsentNames absent,
            KernelListings listings,
            Invalidations invalidations,
            Clock clock,
            boolean alwaysValidate) {
        this.table = table;
        this.absent = absent;
        this.listings = listings;
        this.invalidations = invalidations;
        this.clock = clock;
        this.alwaysValidate = alwaysValidate;
    }

    /** Taken before the cache is asked, so that an answer which a refresh overtakes is not believed. */
    long epoch() {
        return refreshes.get();
    }

    void refreshed() {
        refreshes.incrementAndGet();
    }

    /** Until when something that the cache believes for so long may be kept. */
    long believedUntil(long believedNanos, long epoch) {
        return clock.nanos() + (epoch == epoch() ? Math.min(believedNanos, VALID_NANOS_MAX) : 0);
    }

    /** Counts a lookup of the name's node, or of a new one if it has none. Null if its node is another version. */
    @Nullable
    NodeStatus enter(Name name, Believed<Attributes> found, long epoch) throws Refusal {
        Node node = table.at(name);
        Node twin = table.ofFile(found.value().unix());
        if (twin != null && twin != node && twin.accept(found.value()) && table.addName(name, twin)) {
            absent.remove(name);
            return believe(twin, found, epoch);
        }
        if (node == null) {
            if (twin != null) {
                invalidations.outdated(twin);
            }
            return replace(name, null, found, epoch);
        }
        return node.accept(found.value()) && table.lookUpAgain(name, node) ? believe(node, found, epoch) : null;
    }

    /** Gives the name a new node. Null if another lookup has been quicker. */
    @Nullable
    NodeStatus replace(Name name, @Nullable Node old, Believed<Attributes> found, long epoch) throws Refusal {
        Node node = table.add(name, old, found.value());
        if (node == null) {
            return null;
        }
        absent.remove(name);
        if (old != null) {
            invalidations.outdated(old);
        }
        if (old != null && (old.number() != node.number() || old.isDirectory() != node.isDirectory())) {
            listings.drop(name.directory());
        }
        return believe(node, found, epoch);
    }

    /** Gives a node to a name that the caller has claimed and just made. */
    NodeStatus made(Name name, Believed<Attributes> found) throws Refusal {
        NodeStatus status = replace(name, table.at(name), found, epoch());
        if (status == null) {
            // The kernel has forgotten the old node this very moment.
            return made(name, found);
        }
        table.clearTimes(status.node());
        return status;
    }

    /** Gives a node the hard link that the caller has claimed and just made. */
    NodeStatus linked(Name name, Node node, Believed<Attributes> found) throws Refusal {
        table.addName(name, node);
        table.keepNumber(node, found.value().unix());
        absent.remove(name);
        return believe(node, found, epoch());
    }

    void renamed(Name from, Name to) throws Refusal {
        table.rename(from, to);
        absent.remove(to);
        Node moved = table.at(to);
        if (moved != null && moved.isOpen()) {
            // A rename can give an open file another version, which the saved state must have.
            moved.attributes();
        }
        if (moved != null && from.directory() != to.directory()) {
            // Its listing has the old parent's number.
            listings.drop(moved.id());
        }
    }

    LookupResult absent(Name name, long believedNanos, long epoch) throws Refusal {
        if (table.at(name) != null) {
            table.remove(name);
            listings.check(name, false);
        }
        return new LookupResult.Absent(absent.add(name, epoch == epoch() ? believedNanos : 0));
    }

    NodeStatus believe(Node node, Believed<Attributes> found, long epoch) {
        node.believeUntil(believedUntil(found.nanos(), epoch));
        return new NodeStatus(node, node.attributes(), false, epoch == epoch() ? validNanos(node) : 0);
    }

    /** What is known of a node, without asking anybody. */
    NodeStatus status(Node node) {
        // An open file whose draft still has a name has lost only those that the kernel knew.
        boolean deleted =
                table.isDeleted(node) && !(table.ofFile(node.attributes().unix()) == node && node.isOpenAndCurrent());
        return new NodeStatus(node, node.attributes(), deleted, validNanos(node));
    }

    private long validNanos(Node node) {
        return alwaysValidate && !node.isDirectory()
                ? 0
                : Math.max(VALID_NANOS_MIN, node.believedUntilNanos() - clock.nanos());
    }
}
