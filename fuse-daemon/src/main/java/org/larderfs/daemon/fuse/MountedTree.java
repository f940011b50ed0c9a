package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.stats.Status.VolumeStatus;

/** A cache as the kernel sees it: the typed operations on one table of nodes. It needs no mount. */
final class MountedTree {
    private final Larder larder;
    private final Clock clock;
    private final Entries entries;
    private final NameOperations names;
    private final DirectoryOperations directories;
    private final FileOperations files;
    private final ChangeOperations changes;
    private final AttributeOperations attributes;
    private final Invalidations invalidations;
    private final KernelListings listings;
    private final Repeats repeats;
    private final Resumption resumption;

    /**
     * Takes up whatever an earlier daemon has saved.
     *
     * @param nodesMax how many nodes the kernel may keep that nobody uses
     */
    MountedTree(
            Larder larder,
            MountSupport support,
            Presentation presentation,
            KernelCaches kernel,
            SavedState saved,
            int nodesMax)
            throws IOException {
        this.larder = larder;
        clock = support.clock();
        NodeTable table = new NodeTable(support.inodeNumbers(), support.inodeTimes(), clock, saved);
        PathClaims claims = new PathClaims(table);
        AbsentNames absent = new AbsentNames(clock, saved);
        listings = new KernelListings(clock, saved);
        ColdOpens coldOpens = new ColdOpens(support);
        invalidations = new Invalidations(support, table, absent, listings, kernel, nodesMax);
        entries = new Entries(table, absent, listings, invalidations, clock, presentation.alwaysValidate());
        names = new NameOperations(support, larder.precache(), table, claims, entries, coldOpens);
        directories = new DirectoryOperations(support, table, claims, entries, listings, nodesMax);
        files = new FileOperations(larder, support, table, claims, entries, coldOpens, presentation, saved);
        attributes = new AttributeOperations(larder, support, table, claims, entries, presentation);
        changes = new ChangeOperations(larder, support, table, claims, entries, presentation);
        repeats = new Repeats(support, table, entries, saved);
        resumption = new Resumption(larder, support, table, files, invalidations, presentation.writable());

        SavedState.Recorded recorded = saved.load();
        table.restore(recorded);
        recorded.absent().forEach(absent::restore);
        recorded.directories().forEach(listings::restore);
        repeats.restore(recorded.begun());
        support.onUpload(invalidations);
        resumption.resume(recorded);
    }

    Clock clock() {
        return clock;
    }

    NameOperations names() {
        return names;
    }

    DirectoryOperations directories() {
        return directories;
    }

    FileOperations files() {
        return files;
    }

    AttributeOperations attributes() {
        return attributes;
    }

    ChangeOperations changes() {
        return changes;
    }

    Invalidations invalidations() {
        return invalidations;
    }

    /** Makes the cache and the kernel forget how fresh everything at and below a path is. */
    void refresh(String path) throws IOException {
        larder.refresh(path);
        entries.refreshed();
        invalidations.refresh(ObjectPath.of(path));
    }

    /** Takes back all that the kernel has been told. */
    void refreshKernel() throws IOException {
        invalidations.refresh(ObjectPath.ROOT);
    }

    Repeats repeats() {
        return repeats;
    }

    List<VolumeStatus> volumes() {
        return larder.status().volumes();
    }

    /** Completes the saved state for an orderly handover. No request is running, and the cache is closed next. */
    void prepareHandover() throws IOException {
        resumption.prepare();
        listings.prepareHandover();
    }
}
