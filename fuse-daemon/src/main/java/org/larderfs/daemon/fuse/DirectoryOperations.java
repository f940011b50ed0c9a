package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.KernelListings.DirectorySnapshot;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;

/** Listings. A position is a listing's fingerprint in the upper half, and the count of entries passed in the lower. */
final class DirectoryOperations {
    private static final int DOTS = 2;

    /** Marks the position after the last entry, where the listing is no longer needed. */
    private static final long AT_END = 1L << 31;

    /** A directory that has been opened, and whether the kernel may keep the listing that it has. */
    record OpenedDirectory(long handle, boolean keepsListing) {}

    /** Where entries go. */
    interface EntrySink {
        boolean hasRoomFor(String name);

        /** Whether entries may come with their nodes, each of which counts as a lookup. */
        boolean takesNodes();

        /** @param next the position after this entry */
        void add(String name, long number, int typeBits, long next, @Nullable NodeStatus status);
    }

    private final MountSupport support;
    private final NodeTable table;
    private final PathClaims claims;
    private final Entries entries;
    private final KernelListings listings;
    private final int nodesMax;

    DirectoryOperations(
            MountSupport support,
            NodeTable table,
            PathClaims claims,
            Entries entries,
            KernelListings listings,
            int nodesMax) {
        this.support = support;
        this.table = table;
        this.claims = claims;
        this.entries = entries;
        this.listings = listings;
        this.nodesMax = nodesMax;
    }

    /** Lists nothing yet: many programs open a directory only to hold it. */
    OpenedDirectory open(long handle, long nodeId) {
        return new OpenedDirectory(handle, listings.open(handle, nodeId));
    }

    void release(long handle) {
        listings.close(handle);
    }

    /** Gives the entries from a position on, while the sink has room. */
    void read(long nodeId, long handle, long position, EntrySink sink) throws IOException {
        Node directory = table.get(nodeId);
        try (Claim claim = claims.use(directory)) {
            if (claim == null || (position & AT_END) != 0) {
                listings.mayHaveFilled(handle);
                return;
            }
            DirectorySnapshot snapshot =
                    position == 0 ? null : listings.resume(handle, nodeId, (int) (position >>> Integer.SIZE));
            if (snapshot == null) {
                long epoch = entries.epoch();
                Believed<List<DirectoryEntry>> listed = support.list(claim.path());
                snapshot = DirectorySnapshot.of(listed.value(), entries.believedUntil(listed.nanos(), epoch));
                if (position == 0) {
                    listings.begin(handle, nodeId, snapshot);
                } else if (snapshot.fingerprint() != (int) (position >>> Integer.SIZE)) {
                    // A crash has cost the listing that was being read. Going on in another would skip or repeat names.
                    throw Refusal.stale();
                } else {
                    listings.use(handle, snapshot);
                }
            }
            fill(directory, claim.path(), snapshot, (int) (position & Integer.MAX_VALUE), sink);
        }
    }

    private void fill(Node directory, String path, DirectorySnapshot snapshot, int from, EntrySink sink)
            throws Refusal {
        // A listing of a million names would otherwise make nodes faster than the kernel can be made to shed them.
        boolean withNodes = sink.takesNodes() && table.size() < nodesMax + nodesMax / 2;
        for (int index = from; index < DOTS + snapshot.entries().size(); index++) {
            DirectoryEntry entry = index < DOTS
                    ? new DirectoryEntry(index == 0 ? "." : "..", Kind.DIRECTORY)
                    : snapshot.entries().get(index - DOTS);
            if (!sink.hasRoomFor(entry.name())) {
                return;
            }
            long next = (long) snapshot.fingerprint() << Integer.SIZE | (index + 1);
            if (index + 1 == DOTS + snapshot.entries().size()) {
                next |= AT_END;
            }
            if (index < DOTS) {
                Node node = index == 0 ? directory : parentOf(directory);
                sink.add(entry.name(), node.number(), Presentation.typeBits(Kind.DIRECTORY), next, null);
                continue;
            }
            Name name = new Name(directory.id(), entry.name());
            long epoch = entries.epoch();
            Believed<Attributes> known = support.peek(NodeTable.join(path, entry.name()));
            NodeStatus status = withNodes && known != null ? entries.enter(name, known, epoch) : null;
            int type = known == null ? Presentation.typeBits(entry.kind()) : Presentation.typeBits(known.value());
            sink.add(
                    entry.name(),
                    status != null
                            ? status.node().number()
                            : table.numberOf(
                                    name,
                                    known == null
                                            ? UnixAttributes.NONE
                                            : known.value().unix()),
                    type,
                    next,
                    status);
        }
    }

    private Node parentOf(Node directory) throws Refusal {
        List<Name> names = table.namesOf(directory.id());
        return names.isEmpty() ? directory : table.get(names.get(0).directory());
    }
}
