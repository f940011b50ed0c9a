package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiPredicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Decides at the start which of the cache's volumes each configured directory is.
 *
 * <p>A volume is known by the id in its marker, wherever it lies now. Its path counts only where there is no id to go
 * by: in format 1, and when the marker is missing. All directories are looked at before any is changed, and the start
 * is refused if it could cost unsent data: when a volume that has some is not among them, when one holds another
 * cache's, and when the cache or a volume is a copy that does not match the other. Clean data is never a reason to
 * refuse, since it can be fetched again and every byte of it is checked when it is read.
 */
public final class VolumePairing {
    private static final Logger log = LoggerFactory.getLogger(VolumePairing.class);

    private final CacheDirectory cache;
    private final VolumeRegistry registry;
    private final IoSupplier<Set<Integer>> findDirtyVolumes;
    private final Map<VolumeSpec, VolumeSighting> sightings = new LinkedHashMap<>();
    private final Map<VolumeSpec, VolumeRecord> pairs = new HashMap<>();
    private final List<VolumeRecord> unpaired;
    private @Nullable Set<Integer> dirtyVolumes;

    private VolumePairing(Tracking tracking, IoSupplier<Set<Integer>> findDirtyVolumes) {
        this.cache = tracking.directory();
        this.registry = new VolumeRegistry(tracking);
        this.findDirtyVolumes = findDirtyVolumes;
        this.unpaired = new ArrayList<>(registry.records());
    }

    /**
     * Returns the directories in the order of their specs, not yet opened.
     *
     * @param findDirtyVolumes gives the numbers of the volumes with records of dirty blocks. It reads every record, so
     *     it is called only when something is amiss.
     * @param takesWrites whether this run can make unsent data
     */
    public static List<VolumeDirectory> pair(
            List<VolumeSpec> specs, Tracking tracking, IoSupplier<Set<Integer>> findDirtyVolumes, boolean takesWrites)
            throws IOException {
        VolumePairing pairing = new VolumePairing(tracking, findDirtyVolumes);
        pairing.match(specs);
        pairing.requireNothingAtStake();
        return pairing.record(takesWrites);
    }

    /** Refuses to make a new cache for volumes that hold unsent data. The old one's disk may just not be mounted. */
    public static void checkBeforeCreating(Path cacheDirectory, List<Path> volumes) throws IOException {
        for (Path volume : CacheDirectory.exists(cacheDirectory) ? List.<Path>of() : volumes) {
            look(volume).requireFree(cacheDirectory);
        }
    }

    /** A directory that cannot be read counts as empty here. Opening it then fails with the reason. */
    private static VolumeSighting look(Path directory) throws LarderException {
        try {
            return VolumeSighting.of(directory);
        } catch (LarderException e) {
            throw e;
        } catch (IOException e) {
            return new VolumeSighting(directory, null, false, false);
        }
    }

    /** From the strongest evidence to the weakest, so that of two copies of one volume the true one is chosen. */
    private void match(List<VolumeSpec> specs) throws IOException {
        for (VolumeSpec spec : specs) {
            sightings.put(spec, look(spec.directory()));
        }
        matchBy((seen, record) -> isCurrent(seen, record) && isInPlace(seen, record));
        matchBy(VolumePairing::isCurrent);
        matchBy((seen, record) -> seen.marker() != null
                && !seen.marker().isFormat1()
                && seen.marker().volumeId().equals(record.id()));
        matchBy((seen, record) -> isInPlace(seen, record)
                && (seen.marker() == null || (record.runId().isEmpty() && isOursInFormat1(seen.marker(), cache))));
    }

    private void matchBy(BiPredicate<VolumeSighting, VolumeRecord> rule) {
        sightings.forEach((spec, seen) -> unpaired.stream()
                .filter(record -> !pairs.containsKey(spec) && rule.test(seen, record))
                .findFirst()
                .ifPresent(record -> {
                    pairs.put(spec, record);
                    unpaired.remove(record);
                }));
    }

    private static boolean isCurrent(VolumeSighting seen, VolumeRecord record) {
        return seen.marker() != null && record.isCurrent(seen.marker());
    }

    private static boolean isInPlace(VolumeSighting seen, VolumeRecord record) {
        return seen.directory().equals(record.directory());
    }

    /** If no cache is at the path that the marker names, this one has been moved from there. */
    static boolean isOursInFormat1(VolumeMarker marker, CacheDirectory cache) {
        Path owner = Path.of(marker.cachePath());
        return marker.isFormat1() && (owner.equals(cache.path()) || !CacheDirectory.exists(owner));
    }

    private void requireNothingAtStake() throws IOException {
        for (VolumeRecord record : unpaired) {
            if (holdsUnsent(record)) {
                throw missing(record);
            }
        }
        for (Map.Entry<VolumeSpec, VolumeSighting> entry : sightings.entrySet()) {
            VolumeSighting seen = entry.getValue();
            VolumeRecord record = pairs.get(entry.getKey());
            VolumeMarker marker = seen.marker();
            if (record == null) {
                if (!wasGivenUp(seen)) {
                    seen.requireFree(cache.path());
                }
            } else if (seen.isEmpty() && holdsUnsent(record)) {
                throw missing(record);
            } else if (marker != null && !marker.isFormat1()) {
                requireNoCopy(seen, marker, record);
            }
        }
    }

    /** Our tracking data has been started anew, which needs the user to remove the cache's own mark first. */
    private boolean wasGivenUp(VolumeSighting seen) {
        return registry.records().isEmpty()
                && seen.marker() != null
                && seen.marker().cacheId().equals(cache.id())
                && seen.marker().cachePath().equals(cache.path().toString())
                && !CacheDirectory.mayHoldUnsent(cache.path());
    }

    private void requireNoCopy(VolumeSighting seen, VolumeMarker marker, VolumeRecord record) throws IOException {
        if (!record.isCurrent(marker) && (seen.markedUnsent() || holdsUnsent(record))) {
            throw new LarderException(
                    Reason.IN_USE,
                    "the volume " + seen.directory() + " was last used at another time than the cache in "
                            + cache.path() + ", so one of them is an older copy, and there are unsent writes;"
                            + " mount with the original. " + VolumeSighting.IF_LOST);
        }
        // A copy that was made while the cache ran has the same run id, but may lack the latest records.
        Path original = Path.of(marker.cachePath());
        if (seen.markedUnsent()
                && !original.equals(cache.path())
                && marker.volumePath().equals(seen.directory().toString())
                && CacheDirectory.idOf(original).equals(marker.cacheId())) {
            throw new LarderException(
                    Reason.IN_USE,
                    "the cache in " + cache.path() + " is a copy of the one in " + Names.printable(original.toString())
                            + ", which has unsent writes in the volume " + seen.directory()
                            + "; mount the original and run larder sync first");
        }
    }

    private boolean holdsUnsent(VolumeRecord record) throws IOException {
        if (!record.inUse() || !CacheDirectory.mayHoldUnsent(cache.path())) {
            return false;
        }
        if (dirtyVolumes == null) {
            dirtyVolumes = findDirtyVolumes.get();
        }
        return dirtyVolumes.contains(record.number());
    }

    private LarderException missing(VolumeRecord record) {
        String what = sightings.values().stream()
                .filter(seen -> isInPlace(seen, record))
                .findFirst()
                .map(seen -> (seen.isEmpty() ? "it is not there" : "another volume is in its place")
                        + "; mount its disk, or give its new place as --volume")
                .orElse("it is not among this mount's volumes; mount with it once more and run larder sync");
        return new LarderException(
                Reason.BAD_SETTINGS,
                "the volume " + record.directory() + " holds unsent writes, and " + what + ". "
                        + VolumeSighting.IF_LOST);
    }

    private List<VolumeDirectory> record(boolean takesWrites) throws IOException {
        List<VolumeRecord> used = new ArrayList<>();
        List<VolumeDirectory> directories = new ArrayList<>();
        for (Map.Entry<VolumeSpec, VolumeSighting> entry : sightings.entrySet()) {
            VolumeSpec spec = entry.getKey();
            VolumeSighting seen = entry.getValue();
            VolumeMarker marker = seen.marker();
            VolumeRecord known = pairs.get(spec);
            VolumeRecord record = known != null ? known : VolumeRecord.create(registry.newNumber(), spec);
            report(seen, known);
            used.add(starting(record, spec, marker));
            boolean recordsAreComplete =
                    record.inUse() && (marker == null || marker.isFormat1() || record.isCurrent(marker));
            boolean needsMark = marker != null && marker.isFormat1() && holdsUnsent(record);
            directories.add(new VolumeDirectory(
                    registry,
                    record.number(),
                    new VolumeDirectory.Found(marker, known != null, recordsAreComplete, needsMark),
                    takesWrites));
        }
        registry.use(used);
        return directories;
    }

    /** A volume that is away keeps both its run ids, because either may be in its marker. */
    private VolumeRecord starting(VolumeRecord record, VolumeSpec spec, @Nullable VolumeMarker marker) {
        if (marker == null && !record.nextRunId().equals(record.runId())) {
            return record.starting(spec, record.runId(), record.nextRunId());
        }
        boolean named =
                marker != null && !marker.isFormat1() && marker.volumeId().equals(record.id());
        return record.starting(spec, marker != null && named ? marker.runId() : record.runId(), CacheDirectory.newId());
    }

    private void report(VolumeSighting seen, @Nullable VolumeRecord known) {
        if (known != null && !isInPlace(seen, known)) {
            log.info("The volume that was in {} is now in {}", known.directory(), seen.directory());
        } else if (known == null && seen.marker() != null) {
            log.warn(
                    "The volume {} has only clean data, of a cache in {}; it is taken over and starts empty",
                    seen.directory(),
                    Names.printable(seen.marker().cachePath()));
        }
    }
}
