package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * What a directory that is to be a volume holds at one moment. Looking changes nothing.
 *
 * @param marker null if there is none that can be read
 * @param hasData whether there is a data file
 * @param markedUnsent whether the volume says that it may hold unsent writes, which format 1 never does
 */
record VolumeSighting(Path directory, @Nullable VolumeMarker marker, boolean hasData, boolean markedUnsent) {
    static final String DATA_FILE = "larder.blocks";

    /** Messages name no step that gives data up, because they cannot know that it is lost. */
    static final String IF_LOST = "If it is lost for good, see 'Disks' in tiers.md";

    static VolumeSighting of(Path directory) throws IOException {
        return new VolumeSighting(
                directory,
                VolumeMarker.read(directory),
                Files.exists(directory.resolve(DATA_FILE)),
                CacheDirectory.mayHoldUnsent(directory));
    }

    boolean isEmpty() {
        return marker == null && !hasData;
    }

    /** Fails unless a cache that has no record of this volume may take it over, and so erase what it holds. */
    void requireFree(Path cache) throws LarderException {
        if (marker == null) {
            if (markedUnsent && hasData) {
                throw refusal("another cache; mount that cache and run larder sync first");
            }
            return;
        }
        Path owner = Path.of(marker.cachePath());
        boolean ownerIsThere = CacheDirectory.exists(owner);
        boolean atStake = markedUnsent
                || (marker.isFormat1()
                        && (ownerIsThere
                                ? CacheDirectory.mayHoldUnsent(owner) && !owner.equals(cache)
                                : directory.resolve(DATA_FILE).toFile().length() > 0));
        if (!atStake) {
            return;
        }
        String named = "the cache in " + Names.printable(owner.toString());
        throw refusal(
                ownerIsThere && !owner.equals(cache)
                        ? named + "; mount that cache and run larder sync first"
                        : named + ", which is not there now; mount its disk, or give its new place as --cache-dir");
    }

    private LarderException refusal(String whose) {
        return new LarderException(
                Reason.IN_USE, "the volume " + directory + " may hold unsent writes of " + whose + ". " + IF_LOST);
    }
}
