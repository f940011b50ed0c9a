package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.VolumeSpec;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A volume's claim on its directory: the marker that names it, and the mark of unsent writes. Disks come and go while a
 * cache runs, so the claim is checked each time that the data file is opened.
 */
public final class VolumeDirectory {
    private static final Logger log = LoggerFactory.getLogger(VolumeDirectory.class);

    /**
     * What {@link VolumePairing} found at the start.
     *
     * @param marker may be replaced by ours, whatever it says
     * @param known whether the cache has had this volume before
     * @param recordsAreComplete whether the cache has a record of all that the volume holds, a crash aside
     * @param needsMark whether the volume has unsent writes from a format that did not mark them
     */
    record Found(@Nullable VolumeMarker marker, boolean known, boolean recordsAreComplete, boolean needsMark) {}

    private final VolumeRegistry registry;
    private final int number;
    private final Found found;
    private final boolean takesWrites;

    @GuardedBy("this")
    private boolean signed;

    @GuardedBy("this")
    private boolean marked;

    VolumeDirectory(VolumeRegistry registry, int number, Found found, boolean takesWrites) {
        this.registry = registry;
        this.number = number;
        this.found = found;
        this.takesWrites = takesWrites;
    }

    int number() {
        return number;
    }

    VolumeSpec spec() {
        return registry.get(number).spec();
    }

    /** Whether no volume of this cache has ever been opened. */
    public boolean isOfNewCache() {
        return registry.records().stream().allMatch(record -> record.site().equals(VolumeSite.NONE));
    }

    public boolean areRecordsComplete() {
        return found.recordsAreComplete();
    }

    /** Whether the directory has this run's marker. */
    boolean isIntact() throws IOException {
        VolumeMarker marker = VolumeMarker.read(spec().directory());
        return marker != null && registry.get(number).isCurrent(marker);
    }

    /**
     * Opens the data file, unless the volume's disk is away or another is in its place.
     *
     * @return whether what the volume held before may still be there
     */
    synchronized boolean open(SlotFile slots) throws IOException {
        VolumeRecord record = registry.get(number);
        Path directory = record.directory();
        VolumeSighting seen = VolumeSighting.of(directory);
        requireOurs(seen, record);
        if (signed && seen.isEmpty()) {
            // Should the old files come back, they must not pass for the new ones.
            record = record.starting(record.spec(), record.runId(), CacheDirectory.newId());
            registry.update(record);
        }
        PrivateFiles.createDirectories(directory);
        slots.open();
        if (!seen.hasData()) {
            PrivateFiles.syncDirectory(directory);
        }
        marked = seen.markedUnsent();
        if (found.needsMark() && !signed) {
            markUnsent();
        }
        sign(record, seen.marker());
        return seen.hasData();
    }

    @GuardedBy("this")
    private void requireOurs(VolumeSighting seen, VolumeRecord record) throws IOException {
        VolumeMarker marker = seen.marker();
        boolean hadBefore = found.known() || signed;
        if (seen.isEmpty()) {
            if (signed || !isCacheDirectory()) {
                record.site().requireDisk(seen.directory(), takesWrites);
            }
        } else if (marker == null) {
            if (!hadBefore) {
                seen.requireFree(registry.cache().path());
            }
        } else if (!record.isCurrent(marker) && (signed || !marker.equals(found.marker()))) {
            if (!hadBefore) {
                seen.requireFree(registry.cache().path());
            } else if (!record.runId().isEmpty() || !VolumePairing.isOursInFormat1(marker, registry.cache())) {
                throw new IOException("another volume is in its place");
            }
        }
    }

    /** Writes this run's marker, once the record that expects it is durable. */
    @GuardedBy("this")
    private void sign(VolumeRecord record, @Nullable VolumeMarker before) throws IOException {
        CacheDirectory cache = registry.cache();
        Path directory = record.directory();
        VolumeMarker marker = new VolumeMarker(
                cache.path().toString(), cache.id(), directory.toString(), record.id(), record.nextRunId());
        try {
            registry.sync();
            if (!marker.equals(before)) {
                marker.write(directory);
            }
        } catch (IOException e) {
            if (before == null || !found.known()) {
                throw e;
            }
            // A full disk is no reason to give up what it holds. The marker that is there stays valid.
            log.debug("The marker of {} stays as it is: {}", directory, Failures.describe(e));
            return;
        }
        registry.update(record.signed(VolumeSite.of(directory)));
        signed = true;
    }

    /** Has to return before the record of a dirty block in this volume is committed. */
    synchronized void markUnsent() throws IOException {
        if (!marked && !isCacheDirectory()) {
            CacheDirectory.createUnsentMark(spec().directory());
            marked = true;
        }
    }

    /** {@code isClean} is asked under the lock of {@link #markUnsent}, so that no new block is missed. */
    synchronized void unmarkIf(BooleanSupplier isClean) throws IOException {
        if (marked && !isCacheDirectory() && isClean.getAsBoolean()) {
            CacheDirectory.deleteUnsentMark(spec().directory());
            marked = false;
        }
    }

    /** The default volume shares the cache's own mark of unsent writes. */
    private boolean isCacheDirectory() {
        return spec().directory().equals(registry.cache().path());
    }
}
